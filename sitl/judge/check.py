"""One finding of the judge: passed, failed, or not judged."""

from collections.abc import Iterable
from dataclasses import dataclass

MOST_NAMED = 4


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


def without(name: str, faults: Iterable[str], otherwise: str) -> Check:
    """A check that passes if there are no faults, and else names the first few."""
    found = list(dict.fromkeys(faults))
    more = [f"and {len(found) - MOST_NAMED} more"] * (len(found) > MOST_NAMED)
    return Check(name, not found, "; ".join(found[:MOST_NAMED] + more) or otherwise)
