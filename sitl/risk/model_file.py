"""Reads one of MIT Lincoln Laboratory's uncorrelated encounter models from its text file."""

import hashlib
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import numpy as np

from companion.errors import InputError
from companion.files import read_text
from companion.model import Array
from companion.traffic.sighting import FOOT, FOOT_PER_MINUTE, KNOT

HEIGHT = "L"
SPEED = "v"
ACCELERATION = r"\dot v"
CLIMB = r"\dot h"
TURN = r"\dot \psi"
RATES = (ACCELERATION, CLIMB, TURN)
UNITS = {HEIGHT: FOOT, SPEED: KNOT, ACCELERATION: KNOT, CLIMB: FOOT_PER_MINUTE, TURN: math.pi / 180}
LEAST_CLIMB = 200.0  # ft/min that any aircraft reaches, and far more than any does in ft/s
NEXT = "(t+1)"  # ends the label of a rate in the following second


@dataclass(frozen=True, eq=False)
class Node:
    """One variable of a Bayesian network."""

    label: str
    parents: tuple[str, ...]
    counts: Array  # how often it was seen in each bin, by the bin of each parent and then its own

    @cached_property
    def totals(self) -> Array:
        """The counts up to and including each of its own bins."""
        return np.cumsum(self.counts, axis=-1)


@dataclass(frozen=True, eq=False)
class Model:
    """The nodes of each network are in an order in which they can be drawn."""

    name: str
    sha256: str  # of its text, by which a report says exactly which model it used
    initial: tuple[Node, ...]
    transition: tuple[Node, ...]  # only the rates of the following second
    edges: Mapping[str, Array]  # of each quantity's bins, in metres, seconds and radians
    resample_rates: Mapping[str, float]  # the chance each second of a new value in the same bin


class _Sections:
    """The file's lines, under the heading that each follows."""

    def __init__(self, path: Path, text: str) -> None:
        self._path = path
        self._lines = dict[str, list[str]]()
        lines: list[str] = []
        for line in filter(None, map(str.strip, text.splitlines())):
            if line.startswith("#"):
                lines = self._lines.setdefault(line[1:].strip(), [])
            else:
                lines.append(line)

    def error(self, section: str, cause: str) -> InputError:
        return InputError(f"{self._path}: # {section}: {cause}")

    def lines(self, section: str) -> list[str]:
        if not self._lines.get(section):
            raise InputError(
                f"{self._path}: not a whole encounter model, since it has no '# {section}'"
            )
        return self._lines[section]

    def labels(self, section: str) -> list[str]:
        """A rate in the present second has the same label in both networks."""
        labels = re.findall(r'"([^"]*)"', " ".join(self.lines(section)))
        return [label.removesuffix("(t)") for label in labels]

    def numbers(self, section: str, count: int, line: str | None = None) -> Array:
        """Reads the whole section, in which none may be negative, or else that one line of it."""
        words = (line or " ".join(self.lines(section))).split()
        try:
            values = np.array(words, float)
        except ValueError as error:
            raise self.error(section, str(error)) from None
        if len(values) != count:
            raise self.error(section, f"it has {len(values)} numbers where {count} are needed")
        if not np.isfinite(values).all() or (line is None and (values < 0.0).any()):
            raise self.error(section, "a number is negative or not finite")
        return values


def read_model(path: Path) -> Model:
    sections = _Sections(path, text := read_text(path))
    labels = sections.labels("labels_initial")
    if missing := [label for label in UNITS if label not in labels]:
        cause = f'"{missing[0]}" is missing, so this is not an uncorrelated model of one aircraft'
        raise sections.error("labels_initial", cause)
    initial = _network(sections, "initial", labels)
    transition = _network(sections, "transition", [label + NEXT for label in RATES])
    sizes = {node.label: node.counts.shape[-1] for node in initial}
    for node in transition:
        wanted = (sizes.get(label.removesuffix(NEXT)) for label in (*node.parents, node.label))
        if node.counts.shape != tuple(wanted):
            raise sections.error("r_transition", "its bins are not those of the initial network")
    if empty := [node.label for node in initial if not node.counts.any()]:
        raise sections.error("N_initial", f'every count of "{empty[0]}" is zero')
    rates = sections.numbers("resample_rates", len(labels)).tolist()
    edges = {label: _edges(sections, labels, label, sizes[label]) for label in UNITS}
    if (steepest := np.abs(edges[CLIMB]).max() / FOOT_PER_MINUTE) < LEAST_CLIMB:
        cause = f"its climb rates reach only {steepest:g}, so its units are not the usual ones"
        raise sections.error("boundaries", f"{cause}: ft/min, and feet above the ground")
    return Model(
        path.stem,
        hashlib.sha256(text.encode()).hexdigest(),
        initial,
        transition,
        edges,
        dict(zip(labels, rates, strict=True)),
    )


def _network(sections: _Sections, name: str, drawn: list[str]) -> tuple[Node, ...]:
    """Returns the nodes that are `drawn`. The file has counts for those alone."""
    labels = sections.labels(f"labels_{name}")
    if missing := [label for label in drawn if label not in labels]:
        raise sections.error(f"labels_{name}", f'"{missing[0]}" is missing')
    arcs = sections.numbers(f"G_{name}", len(labels) ** 2).reshape(len(labels), -1)
    sizes = dict(zip(labels, map(int, sections.numbers(f"r_{name}", len(labels))), strict=True))
    parents = {
        label: tuple(labels[row] for row in np.flatnonzero(arcs[:, column]))
        for column, label in enumerate(labels)
        if label in drawn
    }
    shapes = {label: [sizes[each] for each in (label, *parents[label])] for label in parents}
    ends = np.cumsum([math.prod(shape) for shape in shapes.values()])
    tables = np.split(sections.numbers(f"N_{name}", int(ends[-1])), ends[:-1])
    # In the file a node's own bin varies fastest, and then its parents' in their order.
    counts = {
        label: np.moveaxis(table.reshape(shapes[label], order="F"), 0, -1).copy()
        for label, table in zip(shapes, tables, strict=True)
    }
    try:
        order = list(TopologicalSorter(parents).static_order())
    except CycleError:
        raise sections.error(f"G_{name}", "a variable depends on itself") from None
    return tuple(Node(label, parents[label], counts[label]) for label in order if label in drawn)


def _edges(sections: _Sections, labels: list[str], label: str, bins: int) -> Array:
    lines = sections.lines("boundaries")
    if len(lines) != len(labels) or (line := lines[labels.index(label)]) == "*":
        raise sections.error("boundaries", f'"{label}" needs a line with the edges of its bins')
    edges = sections.numbers("boundaries", bins + 1, line)
    if (np.diff(edges) <= 0.0).any():
        raise sections.error("boundaries", f'the edges of "{label}" do not rise')
    return edges * UNITS[label]
