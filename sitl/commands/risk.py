import json
import math
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from companion.app.cli import ConfigOption, JsonOption, load_config
from companion.config import Config
from companion.errors import InputError
from sitl.support.choices import chosen
from sitl.support.flat import FlatOption, levelled, placeless
from sitl.support.progress import progress
from sitl.support.workers import ProcessesOption, SchedulerOption, workers

if TYPE_CHECKING:
    from sitl.risk.ownship import Work

MOST_LOST_LINKS = 100.0  # in an hour


def command(
    models: Annotated[
        list[Path], typer.Argument(help="MIT Lincoln Laboratory's uncorrelated encounter models.")
    ],
    encounters: Annotated[int, typer.Option(min=1)] = 2000,
    errors: Annotated[
        str, typer.Option(metavar="NAME", help="Of ADS-B: clean, or the worst that is permitted.")
    ] = "clean",
    mission: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The whole flight, as a .plan or WPL 110 file."),
    ] = None,
    height: Annotated[
        float | None, typer.Option(help="In metres above the ground.  [default: 40 to 110]")
    ] = None,
    speed: Annotated[
        float | None,
        typer.Option(help="In m/s; 0 hovers.  [default: the mission's, or 5 to 10]"),
    ] = None,
    reach: Annotated[
        float | None,
        typer.Option("--range", help="In metres, of detection.  [default: traffic.max_range]"),
    ] = None,
    lost_links: Annotated[
        float, typer.Option(metavar="RATE", help="Losses of the ground link in an hour of flight.")
    ] = 0.0,
    operator: Annotated[str | None, typer.Option(help="The name that the report gives.")] = None,
    aircraft: Annotated[
        str | None, typer.Option(help="The vehicle's type or mark, likewise.")
    ] = None,
    methods: Annotated[
        str, typer.Option(help="Some of the campaign's. The report is about the first.")
    ] = "default,straight-vo,hold,descend",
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
    from sitl.campaign.outcome_file import OutcomeFile
    from sitl.risk import ratios, report
    from sitl.risk.assumptions import assumptions, not_protected
    from sitl.risk.identity import Identity
    from sitl.risk.model_file import read_model
    from sitl.risk.outcomes import UNAIDED, Outcome, Study, fly_encounter
    from sitl.risk.surveillance import ERRORS
    from sitl.support import tables

    if errors.lower() not in ERRORS:
        raise InputError(f"--errors must be {' or '.join(ERRORS)}, not '{errors}'")
    names = [name for name in chosen(methods or " ", list(METHODS), NEEDS) if name != UNAIDED]
    if not names:
        raise InputError(f"--methods needs one besides {UNAIDED}, which is always flown")
    if reach is not None and not 0.0 < reach < math.inf:
        raise InputError(f"--range must be a number of metres above 0, not {reach:g}")
    if not 0.0 <= lost_links <= MOST_LOST_LINKS:
        raise InputError(f"--lost-links must be 0 to {MOST_LOST_LINKS:g}, not {lost_links:g}")
    if config is not None and not load_config(config).model_fields_set:
        raise InputError(f"{config} is empty, so the app would give alerts only")
    work, settings = _work(placeless(levelled(load_config(config), flat)), mission, height, speed)
    read = tuple(map(read_model, models))
    if len({model.name for model in read}) < len(read):
        raise InputError("two of the models have the same name")
    study = Study(read, settings, work, ERRORS[errors.lower()], seed, reach, lost_links)
    identity = Identity.now(
        operator=operator,
        aircraft=aircraft,
        settings=settings,
        configuration=config,
        mission=mission,
    )
    file = OutcomeFile(out, seed, [study.fingerprint], Outcome)
    wanted = [(index, name) for index in range(encounters) for name in (UNAIDED, *names)]
    done = sum(flight in file.outcomes for flight in wanted)
    with workers(scheduler, processes) as pool, progress("Flying", len(wanted), done) as advance:
        for flown in pool.map(partial(fly_encounter, study), file.missing(wanted)):
            for outcome in flown:
                file.add(outcome)
                advance()
    outcomes = [file.outcomes[flight] for flight in wanted]
    summaries = list(ratios.summarise(outcomes))
    checkpoints = ratios.convergence(outcomes, names[0])
    report.write_report(study, identity, summaries, checkpoints, page := out / "report.html")
    document = {
        **asdict(identity),
        "encounters": encounters,
        "seed": seed,
        "errors": errors.lower(),
        "range": study.range,
        "lost_links": lost_links,
        "limits": ratios.LIMITS,
        "results": [asdict(each) for each in summaries],
        "convergence": [asdict(each) for each in checkpoints],
        "not_protected": not_protected(),
        "assumptions": assumptions(study),
        "report": str(page),
    }
    (out / "summary.json").write_text(text := json.dumps(document))
    if as_json:
        print(text)
        return
    rows = [(each.model, each.method, *report.comparison(each)) for each in summaries]
    limits = [f"{limit:.2f}" for limit in ratios.LIMITS.values()]
    limits += [""] * (len(report.COMPARISON) - len(limits))
    tables.show(("traffic", "method", *report.COMPARISON), [*rows, ("limit", "", *limits)])
    print(f"Intervals are 95 %. The limits are known second-hand, and this is no approval.\n{page}")


def _work(
    config: Config, mission: Path | None, height: float | None, speed: float | None
) -> tuple["Work", Config]:
    """Returns what the vehicle does, and the settings with the fence that goes with that."""
    import numpy as np

    from sitl.risk.ownship import Cruise, WholeMission
    from sitl.risk.settings import check_flyable
    from sitl.scenarios.items import MavCmd
    from sitl.scenarios.missions import read_plan
    from sitl.simulation.airspace import fence_kept
    from sitl.site import loading, route

    check_flyable(config, mission is not None)
    top = config.vehicle.max_speed
    if speed is not None and not 0.0 <= speed <= top:
        raise InputError(f"--speed must be 0 to vehicle.max_speed ({top:g} m/s), not {speed:g}")
    if mission is None:
        if height is not None:
            loading.check_route(route.line((0.0,) * 4, height), config)
        return Cruise.within(config, height, speed), config
    if height is not None or speed == 0.0:
        raise InputError("a mission has its own heights and is no hover: leave that option out")
    plan = read_plan(mission)
    config = loading.with_fence(config, plan)
    flown = {n: stop for n, stop in plan.stops.items() if plan.items[n].command != MavCmd.NAV_LAND}
    if not flown:
        raise InputError(f"{mission}: the mission has no waypoint in the air")
    for number, stop in flown.items():
        if stop[2] >= 0.0:
            raise InputError(f"{mission}: item {number} is not above home, and the ground is level")
        if not fence_kept(np.array([stop]), config):
            raise InputError(f"{mission}: item {number} breaks the geofence")
    return WholeMission.at(speed, plan, mission.name), config
