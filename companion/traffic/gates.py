"""Whether two reports can be of one aircraft."""

import math

from companion.model import Kind, Report, Vector

TOP_SPEED = {"drone": 80.0, "crewed": 350.0}  # m/s, the gate while the speed is unknown
SURE_ERRORS = 4.0  # standard errors that a stated covariance adds to a gate
CLOCK_ERROR = 1.0  # s by which a report may be misdated
# m, level and vertical, and m/s, within which two ids may be one aircraft
SAME_PLACE: dict[Kind, tuple[float, float]] = {"drone": (5.0, 4.0), "crewed": (60.0, 30.0)}
SAME_VELOCITY = 3.0
APART: dict[Kind, float] = {"drone": 10.0, "crewed": 120.0}  # m; from this on, one id may be two


def miss(
    last: Report, velocity: Vector | None, report: Report, noise: float, longest: float
) -> float:
    """Returns the metres from where the aircraft was expected, or infinity if it cannot be there.

    The gate allows for a hard manoeuvre and a poor clock. It grows for `longest` seconds.
    """
    span = min(max(abs(report.time - last.time), CLOCK_ERROR), longest)
    north, east, down = offset = _residual(last, velocity or (0.0, 0.0, 0.0), report)
    level_error, vertical_error = _stated(last, report, offset)
    level = math.hypot(north, east) - noise - level_error
    vertical = abs(down) - vertical_error
    top = TOP_SPEED[report.kind]
    if velocity is None:
        fits = math.hypot(max(level, 0.0), max(vertical, 0.0)) <= 30.0 + top * span
    else:
        speed = math.hypot(*velocity)
        fits = (
            level <= 15.0 + (1.5 * speed + min(8.0 * span, top)) * span
            and vertical <= 15.0 + (0.6 * speed + abs(velocity[2]) + 5.0 * span) * span
        )
    return math.hypot(*offset) if fits else math.inf


def off_course(last: Report, report: Report) -> float:
    """Returns the metres that neither the reported velocities nor a poor clock explain."""
    assert last.velocity is not None
    assert report.velocity is not None
    north, east, down = ((a + b) / 2.0 for a, b in zip(last.velocity, report.velocity, strict=True))
    velocity = north, east, down
    offset = _residual(last, velocity, report)
    along = sum(a * b for a, b in zip(offset, velocity, strict=True))
    early = min(max(along / (north**2 + east**2 + down**2 + 1e-9), -CLOCK_ERROR), CLOCK_ERROR)
    unexplained = math.dist(offset, [early * speed for speed in velocity])
    return unexplained - math.hypot(*_stated(last, report, offset))


def coincides(last: Report, velocity: Vector, report: Report) -> bool:
    """True if the report is so near to where the aircraft was expected that its id is no matter."""
    level, vertical = SAME_PLACE[report.kind]
    north, east, down = offset = _residual(last, velocity, report)
    level_error, vertical_error = _stated(last, report, offset)
    if math.hypot(north, east) >= level + level_error:
        return False
    if report.velocity and math.dist(report.velocity[:2], velocity[:2]) >= SAME_VELOCITY:
        return False
    # One track is to speak for both, so it must cover each level at which the other may be.
    downs = (last.position[2] + down + (top + bottom) / 2.0 for top, bottom in report.bands)
    covered = all(last.vertical_miss(each) < vertical + vertical_error for each in downs)
    return covered and last.altitude_known == report.altitude_known


def _residual(last: Report, velocity: Vector, report: Report) -> Vector:
    elapsed = report.time - last.time
    start, end = last.position, report.position
    known = last.altitude_known and report.altitude_known
    return (
        end[0] - start[0] - velocity[0] * elapsed,
        end[1] - start[1] - velocity[1] * elapsed,
        end[2] - start[2] - velocity[2] * elapsed if known else 0.0,
    )


def _stated(last: Report, report: Report, offset: Vector) -> tuple[float, float]:
    """Returns how much of that offset the two covariances excuse, level and vertical."""
    if last.covariance is None and report.covariance is None:
        return 0.0, 0.0
    length = math.hypot(*offset[:2]) + 1e-9
    north, east = offset[0] / length, offset[1] / length
    level = vertical = 0.0
    for matrix in filter(None, (last.covariance, report.covariance)):
        level += north**2 * matrix[0][0] + 2.0 * north * east * matrix[0][1]
        level += east**2 * matrix[1][1]
        vertical += matrix[2][2]
    return SURE_ERRORS * math.sqrt(max(level, 0.0)), SURE_ERRORS * math.sqrt(vertical)
