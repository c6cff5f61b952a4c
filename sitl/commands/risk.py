import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from companion.app.cli import ConfigOption, JsonOption, load_config
from companion.config import Config
from companion.errors import InputError
from sitl.campaign.craft import AirframeOption, Craft
from sitl.support.choices import OWN, chosen
from sitl.support.flat import FlatOption, levelled, placeless
from sitl.support.workers import ProcessesOption, SchedulerOption, workers

if TYPE_CHECKING:
    from sitl.risk.ownship import Work

MOST_LOST_LINKS = 100.0  # in an hour
USUAL_METHODS = "default,straight-vo,hold,descend"


def command(
    models: Annotated[
        list[Path], typer.Argument(help="MIT Lincoln Laboratory's uncorrelated encounter models.")
    ],
    encounters: Annotated[int, typer.Option(min=1)] = 2000,
    errors: Annotated[
        str, typer.Option(metavar="NAME", help="Of ADS-B: clean, or the worst that is permitted.")
    ] = "clean",
    airframe: AirframeOption = "multicopter",
    mission: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The whole flight, as a .plan or WPL 110 file."),
    ] = None,
    height: Annotated[
        float | None, typer.Option(help="In metres above the ground.  [default: 40 to 110]")
    ] = None,
    speed: Annotated[
        float | None,
        typer.Option(help="In m/s; 0 hovers.  [default: the mission's, or 5 to 10; a wing's 20]"),
    ] = None,
    reach: Annotated[
        float | None,
        typer.Option("--range", help="In metres, of detection.  [default: traffic.max_range]"),
    ] = None,
    sensor: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="radar, camera or a file. The aircraft send nothing."),
    ] = None,
    reaches: Annotated[
        str | None,
        typer.Option(
            metavar="M,M",
            help="Others to try that sensor with, or none.  [default: 0.5 and 1.5 of its own]",
        ),
    ] = None,
    lost_links: Annotated[
        float, typer.Option(metavar="RATE", help="Losses of the ground link in an hour of flight.")
    ] = 0.0,
    operator: Annotated[str | None, typer.Option(help="The name that the report gives.")] = None,
    aircraft: Annotated[
        str | None, typer.Option(help="The vehicle's type or mark, likewise.")
    ] = None,
    methods: Annotated[
        str | None,
        typer.Option(
            help="Some of the campaign's. The report is about the first.  "
            f"[default: own, if the configuration has one, and {USUAL_METHODS}]"
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Run again with the same one to resume.")
    ] = Path("out/risk"),
    config: ConfigOption = None,
    flat: FlatOption = False,
    processes: ProcessesOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Measure risk ratios on standard encounter models, and write a report for a safety case."""
    from sitl.campaign.methods import METHODS, NEEDS
    from sitl.risk import ratios, report
    from sitl.risk.assumptions import assumptions, not_protected
    from sitl.risk.identity import Identity
    from sitl.risk.model_file import read_model
    from sitl.risk.outcomes import UNAIDED, Study
    from sitl.risk.running import fly_study, other_reaches
    from sitl.risk.sensor import Sensor
    from sitl.risk.surveillance import ERRORS
    from sitl.support import tables

    if errors.lower() not in ERRORS:
        raise InputError(f"--errors must be {' or '.join(ERRORS)}, not '{errors}'")
    has_own = bool(load_config(config).own_classes)
    craft = Craft.named(airframe, speed)
    if methods is None:
        usual = craft.usual_methods or USUAL_METHODS
        methods = f"{OWN},{usual}" if has_own else usual
    wished = chosen(methods or " ", list(METHODS), NEEDS, has_own)
    craft.check_methods(wished)
    names = [name for name in wished if name != UNAIDED]
    if not names:
        raise InputError(f"--methods needs one besides {UNAIDED}, which is always flown")
    if reach is not None and not 0.0 < reach < math.inf:
        raise InputError(f"--range must be a number of metres above 0, not {reach:g}")
    seeing = None if sensor is None else Sensor.named(sensor)
    if seeing and (reach is not None or errors.lower() != "clean"):
        raise InputError("--range and --errors are of ADS-B; a --sensor's file has its own")
    others = other_reaches(seeing, reaches)
    if not 0.0 <= lost_links <= MOST_LOST_LINKS:
        raise InputError(f"--lost-links must be 0 to {MOST_LOST_LINKS:g}, not {lost_links:g}")
    if config is not None and not load_config(config).model_fields_set:
        raise InputError(f"{config} is empty, so the app would give alerts only")
    settings = placeless(levelled(load_config(config), flat))
    work, settings = _work(settings, craft, mission, height, speed)
    read = tuple(map(read_model, models))
    if len({model.name for model in read}) < len(read):
        raise InputError("two of the models have the same name")
    study = Study(read, settings, work, ERRORS[errors.lower()], seed, reach, lost_links, seeing)
    identity = Identity.now(
        operator=operator,
        aircraft=aircraft,
        settings=settings,
        configuration=config,
        mission=mission,
    )
    with workers(scheduler, processes) as pool:
        outcomes, by_reach = fly_study(study, names, encounters, others, out, pool)
    summaries = list(ratios.summarise(outcomes))
    checkpoints = ratios.convergence(outcomes, names[0])
    page = out / "report.html"
    report.write_report(study, identity, summaries, checkpoints, by_reach, page)
    document = {
        **asdict(identity),
        "airframe": craft.airframe,
        "encounters": encounters,
        "seed": seed,
        "errors": None if seeing else errors.lower(),
        "range": study.range,
        "lost_links": lost_links,
        "sensor": seeing and seeing.model_dump(),
        "limits": ratios.limits_of(study),
        "results": [asdict(each) for each in summaries],
        "convergence": [asdict(each) for each in checkpoints],
        "reaches": [{"reach": metres, **asdict(each)} for metres, each in by_reach.items()],
        "not_protected": not_protected(study),
        "assumptions": assumptions(study),
        "report": str(page),
    }
    (out / "summary.json").write_text(text := json.dumps(document))
    if as_json:
        print(text)
        return
    rows = [(each.model, each.method, *report.comparison(each)) for each in summaries]
    limits = [f"{limit:.2f}" for limit in ratios.limits_of(study).values()]
    limits += [""] * (len(report.COMPARISON) - len(limits))
    tables.show(("traffic", "method", *report.COMPARISON), [*rows, ("limit", "", *limits)])
    if by_reach:
        tables.show(report.REACH_HEADINGS, report.reach_rows(by_reach))
    print(f"Intervals are 95 %. The limits are known second-hand, and this is no approval.\n{page}")


def _work(
    config: Config, craft: Craft, mission: Path | None, height: float | None, speed: float | None
) -> tuple["Work", Config]:
    """Returns what the vehicle does, and the settings with the fence that goes with that."""
    import numpy as np

    from sitl.risk.ownship import Cruise, WholeMission
    from sitl.risk.settings import check_flyable
    from sitl.scenarios.items import LANDINGS
    from sitl.scenarios.missions import read_plan
    from sitl.simulation.airspace import fence_kept
    from sitl.site import loading, route

    check_flyable(config, mission is not None)
    top = config.vehicle.max_speed
    if speed is not None and not (craft.airspeed or 0.0 <= speed <= top):
        raise InputError(f"--speed must be 0 to vehicle.max_speed ({top:g} m/s), not {speed:g}")
    if mission is None:
        if height is not None:
            loading.check_route(route.line((0.0,) * 4, height), config)
        return Cruise.within(config, height, speed, craft), config
    if height is not None or speed == 0.0:
        raise InputError("a mission has its own heights and is no hover: leave that option out")
    plan = read_plan(mission)
    config = loading.with_fence(config, plan)
    flown = {n: stop for n, stop in plan.stops.items() if plan.items[n].command not in LANDINGS}
    if not flown:
        raise InputError(f"{mission}: the mission has no waypoint in the air")
    for number, stop in flown.items():
        if stop[2] >= 0.0:
            raise InputError(f"{mission}: item {number} is not above home, and the ground is level")
        if not fence_kept(np.array([stop]), config):
            raise InputError(f"{mission}: item {number} breaks the geofence")
    return WholeMission.at(speed, plan, mission.name, craft), config
