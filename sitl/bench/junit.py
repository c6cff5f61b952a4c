"""A suite's results as JUnit XML."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal
from xml.etree.ElementTree import Element, ElementTree, SubElement


@dataclass(frozen=True)
class Case:
    name: str
    outcome: Literal["passed", "failure", "error", "skipped"]
    detail: str = ""
    seconds: float = 0.0
    unjudged: tuple[tuple[str, str], ...] = ()  # each such check's name and detail


def write_junit(path: Path | None, autopilot: str, cases: list[Case]) -> None:
    if path is None:
        return
    cases = [each for case in cases for each in (case, *_skipped_checks(case))]
    root = Element("testsuites")
    outcomes = [case.outcome for case in cases]
    counts = {"failures": "failure", "errors": "error", "skipped": "skipped"}
    suite = SubElement(root, "testsuite", name=f"npvo-sitl ({autopilot})", tests=str(len(cases)))
    suite.attrib |= {
        key: str(sum(each == outcome for each in outcomes)) for key, outcome in counts.items()
    }
    for case in cases:
        element = SubElement(
            suite,
            "testcase",
            classname=autopilot,
            name=_legal(case.name),
            time=f"{case.seconds:.1f}",
        )
        if case.outcome != "passed":
            SubElement(element, case.outcome, message=_legal(case.detail))
    path.parent.mkdir(parents=True, exist_ok=True)
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _legal(text: str) -> str:
    """XML has no way to write most control characters."""
    return "".join(each if each.isprintable() or each in "\n\t" else "?" for each in text)


def _skipped_checks(case: Case) -> list[Case]:
    return [Case(f"{case.name}: {name}", "skipped", detail) for name, detail in case.unjudged]
