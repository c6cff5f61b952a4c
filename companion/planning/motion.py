"""What the kernels ask of an airframe. Compiled code has no classes, so this chooses for them."""

from companion.model import Array, Vector
from companion.planning.airframes.hover_limits import within_planes
from companion.planning.airframes.hover_paths import hover_grid, hover_trace
from companion.planning.airframes.wing_limits import flyable
from companion.planning.airframes.wing_paths import wing_grid, wing_trace
from companion.planning.compiled import kernel, leaf
from companion.planning.limits import Limits, Response


@leaf
def admissible(limits: Limits, north: float, east: float, down: float, skipped: int = 0) -> Vector:
    """Returns a velocity near the given one that keeps every limit but the `skipped` planes."""
    if limits.turning.airspeed:
        return flyable(limits, north, east, down)
    return within_planes(limits, north, east, down, skipped)


@kernel
def velocity_grid(limits: Limits, desired: Vector, previous: Vector, stride: int) -> Array:
    """Returns the last decision, and then admissible velocities, the nearest to v_des first.

    A `stride` of 2 asks for fewer of them.
    """
    if limits.turning.airspeed:
        return wing_grid(limits, desired, previous)
    return hover_grid(limits, desired, previous, stride)


@leaf
def trace(
    path: Array,
    ahead: Array,
    response: Response,
    limits: Limits,
    undisturbed: Array,
    wait: float,
    velocity: Vector,
) -> None:
    """Fills `path` for the times `ahead`, for a manoeuvre at `velocity` that begins after `wait`.

    Until then the vehicle is on the `undisturbed` path. After that it keeps to the airspace.
    """
    if limits.turning.airspeed:
        wing_trace(path, ahead, response, limits, undisturbed, wait, velocity)
    else:
        hover_trace(path, ahead, response, limits, undisturbed, wait, velocity)
