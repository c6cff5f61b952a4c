"""Everything that a study's figures rest on, in words for its report."""

from collections.abc import Iterator

from companion.config.planning import FLAT_TERRAIN
from companion.control.authority import AUTHORITY
from companion.planning.sense import LEAST_RATE
from companion.px4.forms import wing_flight
from companion.status.protection import Cause, Level
from sitl.campaign.flying import CREWED_PERIOD, LATENCY, TICK
from sitl.campaign.outcomes import MANOEUVRE
from sitl.risk import encounters, ratios, sampler, settings, surveillance
from sitl.risk.encounters import DURATION, LEAD, NEAR_PASS, STANDARD
from sitl.risk.outcomes import Study
from sitl.risk.ownship import WholeMission
from sitl.risk.sensor import FALSE_ELEVATION, Sensor
from sitl.risk.sortie import LONGEST_MISSION


def assumptions(study: Study) -> dict[str, list[str]]:
    """Returns sentences under their headings."""
    return {
        "The vehicle": list(_vehicle(study)),
        "The traffic": list(_traffic(study)),
        "The encounters": list(_encounters(study)),
        "Surveillance": list(_sensor(study.sensor) if study.sensor else _surveillance(study)),
        "The measures": list(_measures()),
        "The settings": list(_settings()),
    }


def not_protected(study: Study) -> dict[str, list[str]]:
    """Returns the gaps, from the tables by which the app itself keeps out and says so."""
    causes = (each for each in Cause if each.level is Level.NOT_PROTECTED)
    unknown = "sends nothing, or that no receiver hears"
    if study.sensor:
        unknown = "the sensor does not see, and that no receiver hears"
    return {
        "Traffic": [
            f"An aircraft that {unknown}",
            "An aircraft whose bearing or range is not known",
            "Birds, wires, trees and buildings, and any mast that has no beacon",
        ],
        "Phases and failsafes": [case.value for case, inhibit in AUTHORITY.items() if inhibit],
        "Whenever the app says so, for one of these causes": [
            each.words.format("…") for each in causes if each is not Cause.INHIBITED
        ],
    }


def _settings() -> Iterator[str]:
    yield f"These are flown: {', '.join(settings.FLOWN)}."
    for assumed, names in settings.ASSUMED.items():
        yield f"{assumed} ({', '.join(names)})"


def _vehicle(study: Study) -> Iterator[str]:
    vehicle = study.config.vehicle
    craft = study.work.craft
    airspace = study.config.airspace
    yield f"It {study.work.description}."
    if isinstance(study.work, WholeMission):
        yield (
            "The aircraft passes at a random moment of that flight. The vehicle launches on time, "
            "even if the app says not to, and meets nothing while it is on the ground."
        )
        yield (
            f"It returns if the mission ends in the air, or after {LONGEST_MISSION / 3600:g} "
            f"hours. The fence holds, with {len(airspace.zones)} zones."
        )
    else:
        yield "It has no fence, and neither takes off nor lands unless its link is lost."
    if craft.airframe != "plane":
        yield (
            f"A manoeuvre {'in a hover ' if craft.airspeed else ''}may fly at up to "
            f"{vehicle.max_speed:g} m/s, climb at {vehicle.max_climb:g} m/s and descend at "
            f"{vehicle.max_descent:g} m/s."
        )
    if craft.airspeed:
        wing = wing_flight(craft.parameters, None, 0.0)
        yield (
            f"On the wing it flies at {wing.airspeed:g} m/s, turns with {wing.acceleration:.1f} "
            f"m/s² sideways, climbs at {wing.climb:g} m/s and sinks at {wing.sink:g} m/s. It stays "
            f"above {airspace.obstacle_height:g} m, and keeps room to turn and to orbit."
        )
    yield (
        f"It stays between {airspace.floor:g} and {airspace.ceiling:g} m, and within "
        f"{airspace.max_detour:g} m of the route."
    )
    unknown = f"does not know that, so it goes at most {airspace.max_drop:g} m below the route"
    known = airspace.terrain == FLAT_TERRAIN
    yield f"The ground is level. The app {'knows that' if known else unknown}."
    yield (
        "The app's own forecasts, takeover, envelope and hand-back fly it, in guard mode, on a "
        f"stand-in for PX4. They run every {TICK:g} s, and computing takes no time. The vehicle "
        f"is a generic {craft.airframe} with PX4's default parameters. In a hover it answers "
        "the app as slowly as vehicle.delay and vehicle.lag say, where those are above their "
        "defaults."
    )
    yield (
        f"The planner decides after each report, and at least every {CREWED_PERIOD:g} s in a "
        "conflict. In flight it decides more often."
    )
    if study.lost_links:
        yield (
            f"The ground link is lost {study.lost_links:g} times in an hour of flight, and for "
            "good. PX4 then holds and returns, which the app guards."
        )
    else:
        yield "The ground link is never lost."
    yield "There is no wind. The battery, the own position and the app never fail."
    yield "No pilot intervenes."


def _traffic(study: Study) -> Iterator[str]:
    for model in study.models:
        slowest, fastest = sampler.usual_speeds(model)
        yield (
            f"The model {model.name} has the SHA-256 {model.sha256}, with plain line ends. Its "
            f"speeds are held between {slowest:.0f} and {fastest:.0f} m/s."
        )
    if len(study.models) > 1:
        yield "Where the models are taken together, each is taken to have as many aircraft aloft."
    yield "All regions and classes of airspace count as the model has them. A site may differ."
    yield (
        "An aircraft is drawn as it is at the pass, so that heights and climbs have the model's "
        "shares there. Each other second's rates are drawn from those of the second nearer to the "
        "pass. Where the model has no counts for that, they stay in their bins."
    )
    yield (
        "Where a track meets the ground, the aircraft takes off or lands, however near the vehicle "
        "that is. It is heard and judged only in the air."
    )
    sends = "nothing" if study.sensor else "ADS-B"
    yield f"There is one aircraft at a time. It transmits {sends}, and never gives way."


def _encounters(study: Study) -> Iterator[str]:
    yield f"An encounter begins {LEAD} s before the pass, and lasts {DURATION} s."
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
        f"An aircraft is dropped if it starts aloft within {encounters.FAIR_START:.0f} m, or at "
        f"another time comes {encounters.OTHER_APPROACH:g} m nearer than was drawn."
    )
    yield f"The seed is {study.seed}. Every method flies the same encounters."


def _surveillance(study: Study) -> Iterator[str]:
    errors = study.errors
    yield (
        f"The aircraft reports each second, and {errors.received:.0%} of its reports arrive, "
        f"{LATENCY:g} s late. The app knows when each was measured."
    )
    yield f"It is heard within {study.range:,.0f} m of the vehicle."
    yield (
        f"The position's error is {errors.position:g} m on each horizontal axis, with a "
        f"correlation time of {surveillance.CORRELATION_TIME:g} s. The velocity's is "
        f"{errors.velocity:g} m/s on each axis. Both are standard deviations. The stated accuracy "
        f"is {errors.accuracy:g} m."
    )
    yield "Altitudes come in steps of 25 ft. They have no other error, and their datum is known."


def _sensor(sensor: Sensor) -> Iterator[str]:
    yield (
        f"A sensor on the vehicle scans every {sensor.period:g} s, and its scans arrive "
        f"{LATENCY:g} s late. Its detections have no ids."
    )
    yield (
        f"It reaches {sensor.reach:,.0f} m. Its view is {sensor.width:g}° wide about the vehicle's "
        f"nose, and {sensor.height:g}° high about the horizon, however the vehicle tilts."
    )
    yield (
        f"The range's error is {sensor.range_error:g} m plus {sensor.range_share:.0%} of the "
        f"range, with a correlation time of {sensor.range_correlation:g} s. The bearing's is "
        f"{sensor.bearing_error:.3g}°. All are standard deviations, and the app is told them."
    )
    error = sensor.elevation_error
    yield f"The elevation's error is {error:.3g}°." if error else "It measures no elevation."
    yield (
        f"It misses the aircraft in {sensor.missed:.0%} of its scans, each by its own chance. A "
        f"scan has {sensor.false:g} false detections on average, spread evenly over range and "
        f"bearing, and within {FALSE_ELEVATION:g}° of the horizon."
    )
    yield "Weather, the sun, the ground and the aircraft's size make no difference to it."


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
