"""Everything that a study's figures rest on, in words for its report."""

from collections.abc import Iterator

from companion.config.planning import FLAT_TERRAIN
from companion.planning.sense import LEAST_RATE
from sitl.campaign.flying import CREWED_PERIOD, LATENCY, TICK
from sitl.campaign.outcomes import MANOEUVRE
from sitl.risk import encounters, ratios, sampler, surveillance
from sitl.risk.encounters import DURATION, LEAD, NEAR_PASS, STANDARD
from sitl.risk.model_file import HEIGHT
from sitl.risk.outcomes import Study


def assumptions(study: Study) -> dict[str, list[str]]:
    """Returns sentences under their headings."""
    return {
        "The vehicle": list(_vehicle(study)),
        "The traffic": list(_traffic(study)),
        "The encounters": list(_encounters(study)),
        "Surveillance": list(_surveillance(study)),
        "The measures": list(_measures()),
    }


def _vehicle(study: Study) -> Iterator[str]:
    vehicle = study.config.vehicle
    airspace = study.config.airspace
    yield f"It {study.work.description}."
    if study.work.route:
        yield (
            "Each encounter begins at a random moment of the mission. Take-off, landing, waits and "
            f"jumps are not flown. The fence holds, with {len(airspace.zones)} zones."
        )
    else:
        yield "It has no fence. Zones belong to a place, so they hold only for a mission."
    yield (
        f"A manoeuvre may fly at {vehicle.max_speed:g} m/s, climb at {vehicle.max_climb:g} m/s and "
        f"descend at {vehicle.max_descent:g} m/s. It stays between {airspace.floor:g} and "
        f"{airspace.ceiling:g} m, and within {airspace.max_detour:g} m of the route."
    )
    unknown = f"does not know that, so it goes at most {airspace.max_drop:g} m below the route"
    known = airspace.terrain == FLAT_TERRAIN
    yield f"The ground is level. The app {'knows that' if known else unknown}."
    yield (
        "The app's own forecasts, takeover, envelope and hand-back fly it, in guard mode, on a "
        f"stand-in for PX4. They run every {TICK:g} s, and computing takes no time. The vehicle "
        "is a generic quadrotor, which a heavy one may not match."
    )
    yield (
        f"The planner decides after each report, and at least every {CREWED_PERIOD:g} s in a "
        "conflict. In flight it decides more often."
    )
    yield "There is no wind. The battery, the own position, the link and the app never fail."
    yield "No pilot intervenes, and the app has learnt nothing of the site."


def _traffic(study: Study) -> Iterator[str]:
    for model in study.models:
        (slowest, fastest) = sampler.usual_speeds(model)
        heights = model.edges[HEIGHT]
        yield (
            f"The model {model.name} has the SHA-256 {model.sha256}, with plain line ends. A track "
            f"is dropped if it leaves {heights[0]:.0f} to {heights[-1]:.0f} m above the ground, or "
            f"{slowest:.0f} to {fastest:.0f} m/s."
        )
    if len(study.models) > 1:
        yield "Where the models are taken together, each is taken to have as many aircraft aloft."
    yield "All regions and classes of airspace count as the model has them. A site may differ."
    yield (
        "Each second's rates are drawn from those of the second before. Where the model has no "
        "counts for that, they stay in their bins."
    )
    yield "There is one aircraft at a time. It transmits ADS-B, and never gives way."


def _encounters(study: Study) -> Iterator[str]:
    yield f"The aircraft is heard from {LEAD} s before it would be closest, for {DURATION} s."
    for axis, edges, shares in zip(
        ("horizontal", "vertical"),
        encounters.miss_bands(study.config),
        (encounters.HORIZONTAL_SHARES, encounters.VERTICAL_SHARES),
        strict=True,
    ):
        bands = (f"{s:.0%} out to {edge:.0f} m" for s, edge in zip(shares, edges[1:], strict=True))
        yield f"The {axis} miss distances are drawn in bands: {', '.join(bands)}."
    yield (
        "An encounter's weight is its relative speed, times the share of the model's aircraft in "
        "its vertical band, over the density with which its miss was drawn."
    )
    yield (
        f"An aircraft is dropped if it starts within {encounters.FAIR_START:.0f} m, or at another "
        f"time comes {encounters.OTHER_APPROACH:g} m nearer than was drawn."
    )
    yield f"The seed is {study.seed}. Every method flies the same encounters."


def _surveillance(study: Study) -> Iterator[str]:
    errors = study.errors
    yield (
        f"The aircraft reports each second, and {errors.received:.0%} of its reports arrive, "
        f"{LATENCY:g} s late. The app knows when each was measured. Range is no limit."
    )
    yield (
        f"The position's error is {errors.position:g} m on each horizontal axis, with a "
        f"correlation time of {surveillance.CORRELATION_TIME:g} s. The velocity's is "
        f"{errors.velocity:g} m/s on each axis. Both are standard deviations. The stated accuracy "
        f"is {errors.accuracy:g} m."
    )
    yield "Altitudes come in steps of 25 ft. They have no other error, and their datum is known."


def _measures() -> Iterator[str]:
    yield (
        f"A near mid-air collision (NMAC) is within {STANDARD.collision_horizontal:g} m and "
        f"±{STANDARD.collision_vertical:g} m. Well clear is lost within "
        f"{STANDARD.separation_horizontal:g} m and ±{STANDARD.separation_vertical:g} m. True "
        "positions are judged by these, whatever separation the app is set to keep."
    )
    yield (
        "A risk ratio is the weight of the events with avoidance, over their weight without. It "
        "includes the events that avoidance induced."
    )
    yield (
        f"Intervals are 95 %, from {ratios.RESAMPLES:,} resamplings of the encounters. For events, "
        "each is widened to hold the exact binomial interval too. They cover chance "
        "alone, and a rare induced event that was never drawn can lie outside them."
    )
    yield (
        f"A manoeuvre is needless if it changes the velocity by over {MANOEUVRE:g} m/s for an "
        f"aircraft that would have stayed well clear, though within {NEAR_PASS[0]:g} m and "
        f"±{NEAR_PASS[1]:g} m."
    )
    yield (
        "A manoeuvre is reversed if the vehicle both climbs and descends for the one aircraft, "
        f"by over {LEAST_RATE:g} m/s more than its route asks."
    )
    yield (
        "Effort is the integral of the change of velocity, and a detour is the greatest distance "
        "from the route. Their means are over the encounters that would have lost well clear."
    )
