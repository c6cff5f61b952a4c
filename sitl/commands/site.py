import json
import sys
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from companion.app.cli import ConfigOption, JsonOption, load_config
from companion.errors import InputError
from sitl.campaign.craft import AirframeOption, Craft
from sitl.evaluation.options import KindOption
from sitl.support.choices import chosen
from sitl.support.flat import FlatOption, levelled
from sitl.support.progress import progress
from sitl.support.workers import ProcessesOption, SchedulerOption, workers

if TYPE_CHECKING:
    from sitl.site.study import Figures


def command(
    traffic: Annotated[
        list[Path], typer.Argument(help="CSV files, flight logs, or folders of them.")
    ],
    mission: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The route, as a .plan or WPL 110 file.")
    ] = None,
    line: Annotated[
        str | None,
        typer.Option(
            metavar="N,E,N,E",
            help="Or a line: its ends, in metres north and east of home.  [default: 0,-200,0,200]",
        ),
    ] = None,
    height: Annotated[
        float | None, typer.Option(help="Of the line, in metres above home.  [default: 60]")
    ] = None,
    speed: Annotated[
        float | None, typer.Option(help="In m/s.  [default: the mission's, or 5; a wing's 20]")
    ] = None,
    airframe: AirframeOption = "multicopter",
    sortie: Annotated[float, typer.Option(metavar="MINUTES", help="Length of a sortie.")] = 15.0,
    home: Annotated[
        str | None,
        typer.Option(
            metavar="LAT,LON,ALT",
            help="The place that a line and CSV files in metres count from: degrees, and metres "
            "above sea level.",
        ),
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="One of the campaign's methods, or none.")
    ] = "default",
    learn: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="PATH",
            help="Other traffic to learn first, or a site's memory (.npz).  "
            "[default: the traffic before each sortie]",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    plot: Annotated[Path, typer.Option(metavar="FILE")] = Path("out/site.png"),
    config: ConfigOption = None,
    flat: FlatOption = False,
    kind: KindOption = None,
    processes: ProcessesOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Fly a route through recorded traffic, to judge a site before flying there."""
    from companion.ground.loader import names_files
    from sitl.campaign.methods import METHODS, NEEDS
    from sitl.scenarios.missions import read_plan
    from sitl.site import learning, loading
    from sitl.site import route as routes
    from sitl.site.ground import terrain_under
    from sitl.site.plot import check_format, draw
    from sitl.site.sorties import starts
    from sitl.site.study import study

    settings = levelled(load_config(config), flat)
    name, *others = chosen(method or " ", list(METHODS), NEEDS, bool(settings.own_classes))
    if others:
        raise InputError(f"--method takes one name, not '{method}'")
    if not 1.0 <= sortie <= 600.0:
        raise InputError(f"--sortie must be 1 to 600 minutes, not {sortie:g}")
    craft = Craft.named(airframe, speed)
    craft.check_methods([name])
    if speed is not None and not (craft.airspeed or 0.0 < speed <= settings.vehicle.max_speed):
        raise InputError(
            f"--speed must be above 0 and at most vehicle.max_speed "
            f"({settings.vehicle.max_speed:g} m/s), not {speed:g}"
        )
    if mission is not None and (line is not None or height is not None):
        raise InputError("a mission has its own route and heights: leave out --line and --height")
    check_format(plot)
    plan = None if mission is None else read_plan(mission)
    if plan is None:
        ends = (
            routes.LINE
            if line is None
            else loading.numbers("--line", line, "NORTH,EAST,NORTH,EAST")
        )
        route = routes.line(
            ends,
            routes.HEIGHT if height is None else height,
            speed or craft.airspeed or routes.SPEED,
        )
    else:
        route = routes.of_mission(plan, speed, craft.airspeed or routes.SPEED)
        settings = loading.with_fence(settings, plan)
    route = replace(route, craft=craft)
    if craft.airspeed and len(set(route.points)) == 1:
        raise InputError("a wing cannot hover, so its route needs two places")
    if not (route.points and names_files(settings)):  # before the traffic, which is slow to read
        loading.check_route(route, settings)
    recorded = loading.read_traffic(traffic, loading.frame_of(home), plan, kind)
    stretches = recorded.stretches
    frame = recorded.home
    terrain, cautions = terrain_under(route, frame, settings)
    if terrain is not None:
        loading.check_route(route, settings, terrain)
    notes = [*recorded.notes, *cautions, *loading.doubts(stretches, route, settings)]
    learns = name == "default" and settings.patterns.enabled
    if learn and not learns:
        raise InputError("--learn needs the default method, and patterns.enabled")
    known = None
    if learn:
        known, remarks = learning.from_files(learn, loading.frame_of(home), recorded.home, kind)
        notes += [*remarks, *learning.overlaps(stretches, known)]
    for note in notes:
        print(note, file=sys.stderr)
    count = sum(len(starts(stretch, sortie)) for stretch in stretches)
    total = count * (1 + learns)
    with workers(scheduler, processes) as pool, progress("Flying", total) as advance:
        run = partial(
            study, stretches, route, METHODS[name], settings, sortie, seed, pool, advance, terrain
        )
        unlearnt = run()[0] if learns else None
        figures, flown = run(learning.Lessons(known) if learns else None)
    draw(stretches, route, settings, figures, flown, plot)
    place = frame and [frame.latitude, frame.longitude, frame.altitude]
    if as_json:
        given = {"method": name, "home": place, "route": route.points, "notes": notes}
        compared = {"without_learning": unlearnt and asdict(unlearnt)}
        print(json.dumps({**asdict(figures), **compared, **given, "plot": str(plot)}))
        return
    _show(figures, unlearnt)
    if place:
        print("Home: {:.6f}, {:.6f}, {:.0f} m above sea level".format(*place))
    print(f"Plot: {plot}")


def _column(figures: "Figures") -> list[object]:
    lead = figures.advisory_lead
    return [
        f"{100 * figures.manoeuvring_share:.1f} %",
        f"{100 * figures.off_route_share:.1f} %",
        f"{figures.takeovers_per_hour:.1f}",
        f"{figures.advisories_per_hour:.1f}",
        f"{lead.median_s:.0f} s" if lead else "-",
        f"{100 * lead.in_time_share:.0f} %" if lead else "-",
        f"{figures.furthest_detour_m:.0f} m",
        figures.separation_losses.with_avoidance,
        figures.collisions.with_avoidance,
    ]


def _show(figures: "Figures", unlearnt: "Figures | None") -> None:
    from sitl.site.study import IN_TIME
    from sitl.support import tables

    columns: dict[str, list[object]] = {
        "figure": [
            "time manoeuvring",
            "time off the route",
            "takeovers per hour",
            "advisories per hour",
            "advisory's lead, median",
            f"lead of {IN_TIME:g} s or more",
            "furthest detour",
            "losses of separation",
            "collisions",
        ],
        "with avoidance": _column(figures),
    }
    if unlearnt is not None:
        columns["without learning"] = _column(unlearnt)
    blind = figures.separation_losses.without_avoidance, figures.collisions.without_avoidance
    columns["without avoidance"] = [*["-"] * (len(columns["figure"]) - len(blind)), *blind]
    tables.show(list(columns), list(zip(*columns.values(), strict=True)))
    print(
        f"Hours flown: {figures.hours:.2f}. Sorties: {figures.sorties}. Passes: {figures.passes}."
    )
    if sudden := sum(loss.sudden and loss.avoidance for loss in figures.losses):
        print(
            f"In {sudden} of the losses with avoidance, the aircraft was already too close when "
            "it appeared or the sortie began."
        )
