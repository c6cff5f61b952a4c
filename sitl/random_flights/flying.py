"""Flies one random flight, on whichever worker it is given to."""

import shutil
from dataclasses import dataclass, replace

import tomli
import tomli_w

from sitl.bench.report import write_report
from sitl.bench.run import run
from sitl.bench.setup import Setup
from sitl.random_flights.drawing import draw
from sitl.scenarios.scenario import Scenario


@dataclass(frozen=True)
class Outcome:
    seed: int
    description: str
    takeovers: int
    failures: list[str]  # each starts with the name of a check, or with "error"


def scenario_text(seed: int) -> str:
    return tomli_w.dumps(draw(seed))


def fly(setup: Setup, seed: int) -> Outcome:
    """What is flown is read from the text of its file, so that the file reproduces it exactly.

    Only a flight that fails keeps its folder, with the log and the report.
    """
    name = f"flight-{seed}"
    scenario = Scenario.parse(tomli.loads(scenario_text(seed)), name)
    folder = setup.out / "logs" / name
    shutil.rmtree(folder, ignore_errors=True)
    try:
        result = run(scenario, replace(setup, out=folder))
    except ModuleNotFoundError:
        raise
    except Exception as error:  # a crash is a finding too, and must not end the other flights
        return Outcome(seed, scenario.description, 0, [f"error: {type(error).__name__}: {error}"])
    if result.passed:
        shutil.rmtree(folder)
    else:
        write_report(result, folder, name)
    return Outcome(seed, scenario.description, result.takeovers, result.failures)
