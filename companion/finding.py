"""The result of one check."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Level = Literal["ok", "warn", "fail"]
CONFIGURATION = "configuration"  # the name of the check of that file


@dataclass(frozen=True, slots=True)
class Finding:
    """A failed check keeps the app to alerts only."""

    name: str
    level: Level
    detail: str  # what was found and, unless it is fine, what to change


def judged(
    name: str, found: str, advice: str, *, fail: bool = False, warn: bool = False
) -> Finding:
    if fail or warn:
        return Finding(name, "fail" if fail else "warn", f"{found}: {advice}")
    return Finding(name, "ok", found)


def first_failure(findings: Iterable[Finding]) -> str | None:
    return next((finding.name for finding in findings if finding.level == "fail"), None)
