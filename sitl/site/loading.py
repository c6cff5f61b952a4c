"""Puts a route and the traffic files into one frame, and says what it had to assume."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from companion.config import Config
from companion.errors import InputError
from companion.geodesy import LocalFrame
from companion.model import Kind
from companion.planning.terrain import UNKNOWN, Terrain, ground
from companion.recording.reader import is_log
from sitl.scenarios.items import Plan
from sitl.simulation.airspace import airspace_kept
from sitl.site.passes import MAX_GAP
from sitl.site.route import Route
from sitl.site.traffic import Stretch, log_home, read_stretch
from sitl.traffic import csv_tracks
from sitl.traffic.tracks import files_in

UNDERGROUND = 100.0  # m below home at which altitudes probably have another datum
NAMED = 3  # files that a note names


@dataclass(frozen=True)
class Traffic:
    stretches: list[Stretch]
    home: LocalFrame | None  # none if everything is in metres
    notes: list[str]  # for the operator


def numbers(option: str, text: str, form: str) -> tuple[float, ...]:
    try:
        values = tuple(float(part) for part in text.replace("\u2212", "-").split(","))
    except ValueError:
        values = ()
    if len(values) != len(form.split(",")) or not all(map(math.isfinite, values)):
        raise InputError(f"{option} must be the numbers {form}, not '{text}'")
    return values


def frame_of(home: str | None) -> LocalFrame | None:
    """Reads the option --home."""
    if home is None:
        return None
    latitude, longitude, altitude = numbers("--home", home, "LATITUDE,LONGITUDE,ALTITUDE")
    if abs(latitude) > 90.0 or abs(longitude) > 180.0:
        raise InputError(f"--home: {latitude}, {longitude} is not a latitude and longitude")
    return LocalFrame(latitude, longitude, altitude)


def read_traffic(
    paths: Iterable[Path],
    origin: LocalFrame | None = None,
    plan: Plan | None = None,
    kind: Kind | None = None,
) -> Traffic:
    """Home is the mission's, or else `origin`, or else that of the first flight log."""
    files = list({file.resolve(): file for file in files_in(paths)}.values())
    layouts = {file: csv_tracks.layout(file) for file in files if not is_log(file)}
    home = origin
    notes = []
    # The app writes a log at every start, also indoors. One that is named alone is an error.
    homeless = [file for file in files if file not in layouts and log_home(file) is None]
    if homeless and len(homeless) < len(files):
        files = [file for file in files if file not in homeless]
        notes.append(f"Left out, because the vehicle never had a position: {_some(homeless)}.")
    if plan is not None and plan.home is not None:
        latitude, longitude, altitude = plan.home
        above_sea = [file for file in files if file not in layouts or layouts[file].above_sea]
        if not altitude and origin is None and above_sea:
            raise InputError(
                f"{above_sea[0]}: its altitudes are above sea level, but the mission does not say "
                f"how high home is; give --home {latitude},{longitude},ALT"
            )
        home = LocalFrame(latitude, longitude, altitude or (origin.altitude if origin else 0.0))
        if origin and altitude and all(layout.geodetic for layout in layouts.values()):
            notes.append("--home is not used: the mission has a home of its own.")
    for file in files:
        if home is None and (home := log_home(file)):
            notes.append(f"The route counts from the home in {file}. --home puts it elsewhere.")
    in_metres = [file for file, layout in layouts.items() if not layout.geodetic]
    if in_metres and home and not origin:
        notes.append(
            f"{_some(in_metres)}: taken as metres from home. If they count from another place, "
            "give that place with --home."
        )
    if heights := [f for f, layout in layouts.items() if layout.geodetic and not layout.above_sea]:
        notes.append(
            f"{_some(heights)}: heights are taken as above home. If they are above sea level, "
            "call the column altitude."
        )
    if unnamed := [file for file, layout in layouts.items() if not layout.ids]:
        notes.append(f"{_some(unnamed)}: no id column, so every row is taken as the same aircraft.")
    return Traffic([read_stretch(file, home, origin, kind) for file in files], home, notes)


def with_fence(config: Config, plan: Plan) -> Config:
    """The mission's fence is added to the configured zones, as the autopilot's is in flight."""
    zones = [zone.model_dump() for zone in config.airspace.zones]
    for zone in plan.zones:
        circle = {"center": zone.points[0], "radius": zone.radius} if zone.radius else None
        zones.append({"inclusion": zone.inclusion, **(circle or {"polygon": zone.points})})
    return config.changed({"airspace": {"zones": zones}}, "the mission's fence")


def check_route(route: Route, config: Config, terrain: Terrain = UNKNOWN) -> None:
    """The avoider keeps to the airspace, so it could never fly a route that does not."""
    if not route.points:
        raise InputError("the mission has no waypoint in the air")
    floor = config.airspace.floor
    ceiling = config.airspace.ceiling
    for north, east, down in route.points:
        place = f"the route's point {north:.0f} m north and {east:.0f} m east of home"
        under = ground(terrain, float(north), float(east))
        height = -down if math.isnan(under) else round(-down - under, 1)
        measure = "high" if math.isnan(under) else "above the ground"
        if not floor <= height <= ceiling:
            raise InputError(
                f"{place} is {height:g} m {measure}, outside airspace.floor and airspace.ceiling "
                f"({floor:g} to {ceiling:g} m); change the height, or those with --config"
            )
        if not airspace_kept(np.array([(north, east, down)]), config):
            raise InputError(f"{place} breaks the geofence")


def doubts(stretches: Sequence[Stretch], route: Route, config: Config) -> Iterator[str]:
    """Signs that traffic is misplaced or cannot be judged, which would make a site look safe."""
    distant = []
    underground = []
    sparse = []
    no_altitude = []
    nearest = []
    for stretch in stretches:
        if not all(report.altitude_known for report in stretch.reports):
            no_altitude.append(stretch.name)
        if not (tracks := stretch.tracks()):
            continue
        positions = np.concatenate([track.positions for track in tracks])
        nearest.append(route.distances(positions[:, :2]).min())
        if nearest[-1] > config.traffic.max_range:
            distant.append(stretch.name)
        if np.quantile(positions[:, 2], 0.9) > UNDERGROUND:
            underground.append(stretch.name)
        if all(np.diff(track.times).min(initial=math.inf) > MAX_GAP for track in tracks):
            sparse.append(stretch.name)
    if distant and len(distant) == len(nearest):
        raise InputError(
            f"the nearest aircraft is {min(nearest) / 1000:.0f} km from the route; check --home "
            "and the route, and that latitude comes before longitude"
        )
    for names, doubt in (
        (distant, f"no aircraft comes within {config.traffic.max_range / 1000:g} km of the route."),
        (underground, "aircraft fly far below home. Check its altitude, and the sign of down."),
        (sparse, f"positions are over {MAX_GAP:g} s apart, so no path between them is judged."),
        (no_altitude, "reports with no altitude are avoided, but not judged."),
    ):
        if names:
            yield f"{_some(names)}: {doubt}"


def _some(names: Sequence[object]) -> str:
    more = f" and {len(names) - NAMED} more" if len(names) > NAMED else ""
    return ", ".join(map(str, names[:NAMED])) + more
