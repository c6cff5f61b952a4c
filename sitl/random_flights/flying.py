"""Flies one random flight, on whichever worker it is given to."""

import shutil
from dataclasses import dataclass, field, replace

import tomli
import tomli_w

from sitl.bench.report import write_report
from sitl.bench.run import LANDED_IN_A_FAULT, run
from sitl.bench.setup import Setup
from sitl.judge.verdict import Result
from sitl.random_flights.drawing import draw
from sitl.scenarios.airframes import Airframe
from sitl.scenarios.scenario import Scenario
from sitl.scenarios.steps import Meet

WORK = ("steps", "items", "actions", "pictures")  # the checks that a flight which ends early fails


@dataclass(frozen=True)
class Outcome:
    seed: int
    description: str
    takeovers: int
    failures: list[str]  # each starts with the name of a check, or with "error"
    no_escape: list[str] = field(default_factory=list)  # the cause of each loss that had none


def scenario_text(seed: int, airframe: Airframe = "multicopter") -> str:
    return tomli_w.dumps(draw(seed, airframe))


def fly(setup: Setup, seed: int, airframe: Airframe = "multicopter") -> Outcome:
    """What is flown is read from the text of its file, so that the file reproduces it exactly.

    Only a flight that fails keeps its folder, with the log and the report.
    """
    name = f"flight-{seed}"
    scenario = Scenario.parse(tomli.loads(scenario_text(seed, airframe)), name)
    folder = setup.out / "logs" / name
    shutil.rmtree(folder, ignore_errors=True)
    try:
        result = run(scenario, replace(setup, out=folder))
    except ModuleNotFoundError:
        raise
    except Exception as error:  # a crash is a finding too, and must not end the other flights
        return Outcome(seed, scenario.description, 0, [_crash(error)])
    failures, causes = _sorted(scenario, result)
    if failures:
        try:
            write_report(result, folder, name)
        except Exception as error:
            failures = [*failures, f"{_crash(error)}, in the report"]
    else:
        shutil.rmtree(folder)
    return Outcome(seed, scenario.description, result.takeovers, failures, causes)


def _crash(error: Exception) -> str:
    return f"error: {type(error).__name__}: {error}"


def _sorted(scenario: Scenario, result: Result) -> tuple[list[str], list[str]]:
    """Returns the failures, and apart from them the cause of each that had no escape."""
    if f"steps: {LANDED_IN_A_FAULT}" in result.failures:
        checks = [check for check in result.checks if check.name not in WORK]
        failures, others = _sorted(scenario, replace(result, checks=checks))
        return failures, [*others, LANDED_IN_A_FAULT]
    overridden = {s.name for s in scenario.steps if isinstance(s, Meet) and not s.judged}
    approaches = (each for each in result.closest_approaches if each.name not in overridden)
    causes = [each.no_escape for each in approaches if each.separation_lost]
    if not all(causes):
        return result.failures, []
    failures = [text for text in result.failures if not text.startswith("separation:")]
    return failures, list(filter(None, causes))
