"""Learns a site's traffic from recordings, and keeps what is learnt apart from what is scored."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from pathlib import Path

from companion.errors import InputError
from companion.geodesy import LocalFrame
from companion.model import Kind
from companion.patterns import storage
from companion.patterns.learner import HEIGHT, RANGE, SHORTEST_PASSAGE, Learner
from companion.patterns.memory import Memory
from companion.patterns.placement import Placement
from companion.patterns.traffic_patterns import placed
from sitl.site.loading import read_traffic
from sitl.site.traffic import Stretch

Knowledge = tuple[Memory, Placement]

WHAT_TEACHES = (
    f"only crewed aircraft teach, with sure altitudes and steady positions for "
    f"{SHORTEST_PASSAGE:g} s, within {RANGE / 1000:g} km of home and {HEIGHT:g} m of its height"
)


def learnt(stretches: Iterable[Stretch], known: Learner) -> Learner:
    """Returns a learner that also knows those stretches, each of which has its own clock."""
    for stretch in stretches:
        learner = Learner(known.memory, known.placement)
        for report in stretch.reports:
            learner.hear(report)
        known = Learner(learner.finished(), known.placement)
    return known


def from_files(
    paths: Sequence[Path], origin: LocalFrame | None, home: LocalFrame | None, kind: Kind | None
) -> tuple[Learner, list[str]]:
    """Reads recordings, and at most one memory, for a study about `home`. Also returns notes.

    CSV files in metres count from `origin`, or else from home.
    """
    saved = [path for path in paths if path.suffix.lower() == ".npz"]
    if len(saved) > 1:
        raise InputError(f"--learn takes one memory, not both {saved[0]} and {saved[1]}")
    memory = storage.read(saved[0]) if saved else Memory()
    traffic = read_traffic(
        [path for path in paths if path not in saved], origin or home, None, kind
    )
    if home is None and traffic.home is not None:
        raise InputError("--learn: nothing says where the route is on Earth; give --home")
    there = traffic.home or home
    known = learnt(traffic.stretches, placed(memory, there.origin if there else None, "--learn"))
    if not known.memory.passages:
        raise InputError(f"--learn: nothing was learnt: {WHAT_TEACHES}")
    return placed(known.memory, home.origin if home else None, "--learn"), traffic.notes


class Lessons:
    """Says what each sortie of a study knows: other recordings, or else the traffic before it."""

    def __init__(self, known: Learner | None) -> None:
        self._known = known or Learner()
        self._grows = known is None

    def before(self, stretch: Stretch, times: Iterable[float]) -> Iterator[Knowledge]:
        """Yields what is known at each of those times. Stretches are asked for in their order."""
        learner = Learner(*blind_to(stretch, self._known))
        reports = deque(stretch.reports)
        for time in times:
            while self._grows and reports and reports[0].time < time:
                learner.hear(reports.popleft())
            yield learner.memory, learner.placement
        self._known = learnt([stretch] * self._grows, self._known)


def blind_to(stretch: Stretch, known: Learner) -> Knowledge:
    """Returns the memory without anything that it has from that very recording."""
    return reduce(Memory.without, known.known_of(stretch.reports), known.memory), known.placement


def overlaps(stretches: Iterable[Stretch], known: Learner) -> Iterator[str]:
    """Yields a note for each stretch that has been learnt."""
    for stretch in stretches:
        if count := len(known.known_of(stretch.reports)):
            yield f"{stretch.name}: it was learnt, so {count} passages are not used on it."
