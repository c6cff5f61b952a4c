import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from companion.app.cli import ConfigOption, JsonOption, load_config
from sitl.campaign.craft import AirframeOption, Craft
from sitl.evaluation.options import KindOption
from sitl.support.choices import chosen
from sitl.support.flat import FlatOption, levelled, placeless
from sitl.support.progress import progress
from sitl.support.workers import ProcessesOption, SchedulerOption, workers


def command(
    tracks: Annotated[
        list[Path] | None,
        typer.Argument(help="Track files or folders.  [default: generated flights]"),
    ] = None,
    encounters: Annotated[int, typer.Option(min=1)] = 200,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    methods: Annotated[
        str | None,
        typer.Option(
            help="Some of hold,descend,orca,straight-vo,paper,constant-velocity,strict,default,"
            "own.  [default: all that are installed]"
        ),
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Run again with the same one to resume.")
    ] = Path("out/campaign"),
    airframe: AirframeOption = "multicopter",
    config: ConfigOption = None,
    flat: FlatOption = False,
    kind: KindOption = None,
    processes: ProcessesOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Fly seeded Monte Carlo encounters with each method, and compare them."""
    from sitl.campaign.ledger import Ledger
    from sitl.campaign.methods import METHODS, NEEDS
    from sitl.campaign.running import run_campaign
    from sitl.campaign.statistics import summarise
    from sitl.figures import plots
    from sitl.support import tables
    from sitl.traffic.tracks import read_all

    settings = placeless(levelled(load_config(config), flat))
    recorded = read_all(tracks or [], kind)
    craft = Craft.named(airframe)
    has_own = bool(settings.own_classes)
    wished = chosen(
        craft.usual_methods if methods is None else methods, list(METHODS), NEEDS, has_own
    )
    craft.check_methods(wished)
    names = list(dict.fromkeys(["none", *wished]))
    ledger = Ledger(out, seed, settings, recorded, craft)
    wanted = [(index, name) for index in range(encounters) for name in names]
    done = sum(flight in ledger.outcomes for flight in wanted)
    with workers(scheduler, processes) as pool, progress("Flying", len(wanted), done) as advance:
        run_campaign(wanted, seed, settings, recorded, ledger, pool, advance)
    summaries = list(summarise([ledger.outcomes[flight] for flight in wanted]))
    plots.campaign(summaries, out / "campaign.png")
    document = json.dumps(
        {"encounters": encounters, "seed": seed, "results": [asdict(s) for s in summaries]}
    )
    (out / "summary.json").write_text(document)
    if as_json:
        print(document)
        return
    columns = {
        "collision_ratio": 3,
        "separation_ratio": 3,
        "needless": 2,
        "effort_m": 0,
        "delay_s": 1,
        "reversals": 2,
        "sense_reversed": 2,
        "infeasible": 2,
    }
    tables.show(
        (
            "intruders",
            "method",
            "hit / miss",
            *(name.replace("_", " ") for name in columns),
            "airspace broken",
        ),
        [
            (
                s.group,
                s.method,
                f"{s.collision_courses} / {s.misses}",
                *(
                    value.text(decimals) if (value := getattr(s, name)) else "-"
                    for name, decimals in columns.items()
                ),
                s.airspace_broken,
            )
            for s in summaries
            if s.method != "none" and (":" not in s.group or s.method == names[-1])
        ],
    )
    print(f"Intervals are 95 %. The plot, all figures and the default's failures are in {out}.")
