"""Holds a terrain model's height at home against the altitude that the autopilot gives home."""

from companion.errors import InputError
from companion.traffic.sighting import FOOT

AGREEMENT = 25.0  # m of error in the model and the GNSS together, with trees or a roof
FURTHEST_DATUM = 110.0  # m between the ellipsoid and sea level, anywhere on Earth
MISREADINGS = {
    FOOT: "they seem to be in feet, though the file does not say so",
    1.0 / FOOT: "they seem to be in metres, though the file says feet",
}


class WrongHeightError(InputError):
    """The model's heights cannot be right."""


def check_height(model: float, home: float) -> None:
    """Both are metres above sea level. Another datum does no harm, but another unit does."""
    error = abs(model - home)
    if error <= AGREEMENT:
        return
    found = f"the model's heights put home at {model:.0f} m, and the autopilot at {home:.0f} m"
    for factor, cause in MISREADINGS.items():
        fits = abs(factor * model - home) < min(AGREEMENT + 0.05 * abs(home), 0.5 * error)
        if fits and model * home > 0.0:
            raise WrongHeightError(f"{found}; {cause}")
    if error > AGREEMENT + FURTHEST_DATUM:
        raise WrongHeightError(found)
