"""One finding of the judge: passed, failed, or not judged."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool
    detail: str
    judged: bool = True

    @property
    def failed(self) -> bool:
        return self.judged and not self.passed


def not_judged(name: str, reason: str) -> Check:
    """There was nothing to look at, so the check neither passes nor fails the run."""
    return Check(name, False, f"not judged: {reason}", judged=False)
