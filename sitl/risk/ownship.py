"""What the vehicle is doing when it meets an aircraft: hovering, cruising or flying a mission."""

from dataclasses import dataclass

from numpy.random import Generator

from companion.config import Config
from sitl.campaign.flying import MissionFlight
from sitl.risk.encounters import DURATION
from sitl.site.route import Route, line, patrol

HEIGHTS = (3 / 11, 10 / 11)  # shares of the way from the floor to the ceiling: 40 to 110 m
SPEEDS = (5.0, 10.0)  # m/s


@dataclass(frozen=True)
class Work:
    """It flies the route if there is one, and otherwise a straight leg or a hover."""

    heights: tuple[float, float]  # m above the ground, between which one is drawn
    speeds: tuple[float, float]  # m/s, likewise; both are zero for a hover
    route: Route | None = None

    @classmethod
    def straight(cls, config: Config, height: float | None, speed: float | None) -> "Work":
        """What is not given is drawn from the usual range, within the vehicle's limits."""
        floor = config.airspace.floor
        ceiling = config.airspace.ceiling
        low, high = (floor + share * (ceiling - floor) for share in HEIGHTS)
        slow, fast = (min(each, config.vehicle.max_speed) for each in SPEEDS)
        return cls(
            (low, high) if height is None else (height, height),
            (slow, fast) if speed is None else (speed, speed),
        )

    @classmethod
    def along(cls, route: Route) -> "Work":
        heights = [-point[2] for point in route.points]
        return cls((min(heights), max(heights)), (min(route.speeds), max(route.speeds)), route)

    @property
    def description(self) -> str:
        height = f"{_between(self.heights)} m above the ground"
        if self.route is None and not self.speeds[1]:
            return f"hovers {height}"
        doing = "flies its mission to and fro" if self.route else "flies a straight leg"
        return f"{doing}, at {_between(self.speeds)} m/s and {height}"

    def draw(self, rng: Generator) -> tuple[Route, MissionFlight]:
        """Returns the route, and a flight on it that has not yet been flown."""
        if self.route is not None:
            return self.route, patrol(self.route, DURATION, rng.random())
        height = rng.uniform(*self.heights)
        speed = rng.uniform(*self.speeds)
        route = line((0.0, 0.0, 2.0 * DURATION * speed, 0.0), height, speed or SPEEDS[0])
        return route, patrol(route, DURATION)


def _between(ends: tuple[float, float]) -> str:
    return " to ".join(dict.fromkeys(f"{round(each, 1):g}" for each in ends))
