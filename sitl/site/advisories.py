"""The advisories that the app would have given on a sortie, and how early they came."""

import math

from companion.config import Config
from companion.planning.situation import Situation
from companion.status.advisories import Advisor


class AdvisoryLog:
    def __init__(self, config: Config) -> None:
        self._advisor = Advisor(config)
        self._begun: set[tuple[str, float]] = set()
        self._leads: dict[int, float] = {}  # by the millisecond of each manoeuvre for a crewed one

    def watch(self, situation: Situation) -> None:
        now = situation.ownship.time
        standing = self._advisor.tick(situation)
        self._begun.update((name, each.since) for name, each in standing.items())
        for cause in situation.decision.threats[:1] if situation.manoeuvring else ():
            if situation.tracks[cause].kind == "crewed":
                since = standing[cause].since if cause in standing else math.inf
                self._leads[round(1e3 * now)] = max(now - since, 0.0)

    @property
    def count(self) -> int:
        """How many began during the flight."""
        return sum(since >= 0.0 for _, since in self._begun)

    def leads(self, takeovers: list[tuple[float, float]]) -> list[float]:
        """For each takeover for a crewed aircraft, the seconds for which its advisory had stood."""
        starts = (round(1e3 * began) for began, _ in takeovers)
        return [self._leads[start] for start in starts if start in self._leads]
