"""Writes a study's report: one HTML file that needs nothing else, and prints on paper."""

import base64
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from string import Template

import numpy as np
from matplotlib.figure import Figure

from sitl.campaign.statistics import Estimate
from sitl.risk.assumptions import assumptions, not_protected
from sitl.risk.identity import Identity
from sitl.risk.outcomes import Study
from sitl.risk.ratios import (
    ENCOUNTERS_FOR_LIMITS,
    POOLED,
    Checkpoint,
    Ratio,
    Summary,
    limits_of,
    verdict,
)
from sitl.risk.settings import settings_text
from sitl.support import tables

EVENTS = {"nmac": "Near mid-air collision", "well_clear": "Loss of well clear"}
METHOD_TITLES = {
    "default": "This app",
    "own": "This app, with the operator's own method",
    "straight-vo": "Straight-line velocity obstacle",
    "hold": "Hold, as PX4 can",
    "descend": "Descend, as PX4 can",
}
COMPARISON = (
    *("NMAC ratio", "Well clear ratio"),
    *("Needless, %", "Reversed, %", "Effort, m", "Detour, m"),
)

REACH_HEADINGS = ("Reach, m", "Encounters", *COMPARISON[:3])

Row = Sequence[object]


def comparison(summary: Summary) -> list[str]:
    """Returns the cells under COMPARISON."""
    return [
        _text(summary.nmac.ratio, 3),
        _text(summary.well_clear.ratio, 3),
        _text(summary.needless, 0, 100.0),
        _text(summary.sense_reversed, 1, 100.0),
        _text(summary.effort_m, 0),
        _text(summary.detour_m, 0),
    ]


def reach_rows(by_reach: Mapping[float, Summary]) -> list[Row]:
    return [(f"{m:,.0f}", each.encounters, *comparison(each)[:3]) for m, each in by_reach.items()]


def write_report(
    study: Study,
    identity: Identity,
    summaries: Sequence[Summary],
    checkpoints: Sequence[Checkpoint],
    by_reach: Mapping[float, Summary],
    path: Path,
) -> None:
    """The first of the `summaries` is the one that the report is about."""
    subject = summaries[0]
    limits = limits_of(study)
    reaches = "<h2>With another reach</h2>\n" + _table(REACH_HEADINGS, reach_rows(by_reach))
    own = [each for each in summaries if each.method == subject.method]
    too_few = (
        f"The limits are meant for {ENCOUNTERS_FOR_LIMITS:,} encounters or more, and this study "
        "has fewer."
    )
    page = Template(Path(__file__).with_name("report.html").read_text("utf-8")).substitute(
        subject=escape(_title(subject.method)),
        identity=_table((), identity.rows),
        encounters=f"{subject.encounters:,}",
        work=escape(study.work.description),
        surveillance=_surveillance(study),
        traffic="aircraft that send nothing" if study.sensor else "cooperative traffic",
        reaches=reaches if by_reach else "",
        too_few=too_few * (subject.encounters < ENCOUNTERS_FOR_LIMITS),
        ratios=_table(
            (
                *("Event", "Traffic", "Risk ratio", "Limit", "Against the limit"),
                *("Unresolved", "Induced", "After a take-off", "Events with, and without"),
            ),
            _ratio_rows(own, limits),
        ),
        convergence=_convergence_plot(checkpoints, limits),
        costs=_table(
            (
                *("Traffic", "Near passes", *COMPARISON[2:]),
                *("One detour in 20 exceeds, m", "Furthest, m", "Envelope broken"),
            ),
            map(_cost_row, own),
        ),
        methods=_table(
            ("Method", *COMPARISON),
            ([_title(s.method), *comparison(s)] for s in summaries if s.model == POOLED),
        ),
        not_protected=_lists(not_protected(study)),
        assumptions=_lists(assumptions(study)),
        settings=escape(settings_text(study.config)),
    )
    path.write_text(page, "utf-8")


def _surveillance(study: Study) -> str:
    formats = [each.format for each in study.config.traffic.receivers]
    claim = (
        "Every aircraft sends ADS-B. <strong>The figures hold only if the receivers hear "
        "ADS-B</strong>, which not every FLARM does."
    )
    if study.sensor:
        claim = (
            "No aircraft sends anything. <strong>The figures hold only if the vehicle carries a "
            "sensor as good as the one under Assumptions.</strong>"
        )
    receivers = ", ".join(formats) or "only a module on the autopilot"
    return f"{claim} The configuration has: {receivers}."


def _lists(lists: dict[str, list[str]]) -> str:
    return "\n".join(
        f"<h3>{heading}</h3><ul>{''.join(f'<li>{escape(each)}</li>' for each in lines)}</ul>"
        for heading, lines in lists.items()
    )


def _title(method: str) -> str:
    return METHOD_TITLES.get(method, method)


def _text(estimate: Estimate | None, decimals: int, scale: float = 1.0) -> str:
    if estimate is None:
        return "-"
    return Estimate(*(scale * each for each in vars(estimate).values())).text(decimals)


def _ratio_rows(summaries: Sequence[Summary], limits: Mapping[str, float]) -> Iterator[Row]:
    for key, event in EVENTS.items():
        for summary in summaries:
            found: Ratio = getattr(summary, key)
            yield (
                *(event, summary.model, _text(found.ratio, 3)),
                *(f"{limits[key]:.2f}", verdict(found.ratio, limits[key])),
                *(tables.number(found.unresolved, 3), tables.number(found.induced, 3)),
                tables.number(found.after_take_off, 3),
                f"{found.events} and {found.events_without}",
            )


def _cost_row(summary: Summary) -> Row:
    detours = (tables.number(m, 0) for m in (summary.long_detour_m, summary.furthest_detour_m))
    passes = summary.near_passes
    broken = summary.airspace_broken
    return summary.model, passes, *comparison(summary)[2:], *detours, broken


def _table(headings: Row, rows: Iterable[Row]) -> str:
    def line(tag: str, cells: Row) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    return "\n".join(["<table>", line("th", headings), *(line("td", r) for r in rows), "</table>"])


def _convergence_plot(checkpoints: Sequence[Checkpoint], limits: Mapping[str, float]) -> str:
    """Returns a PNG picture in Base64."""
    figure = Figure((10, 3.2), layout="constrained")
    file = io.BytesIO()
    for panel, (key, event) in zip(figure.subplots(1, 2), EVENTS.items(), strict=True):
        known = [(each.encounters, getattr(each, key)) for each in checkpoints]
        rows = [(count, each.value, each.low, each.high) for count, each in known if each]
        counts, values, lows, highs = np.reshape(rows, (-1, 4)).T
        panel.fill_between(counts, lows, highs, alpha=0.25, label="95 % interval")
        panel.plot(counts, values, ".-", label="risk ratio")
        panel.axhline(limits[key], color="0.3", linestyle="--", label="limit")
        top = 1.3 * max(limits[key], *highs[-1:], 0.0)
        panel.set(title=event, xlabel="encounters", xlim=(0, None), ylim=(0, top))
    figure.legend(*panel.get_legend_handles_labels(), loc="outside right center")
    figure.savefig(file, format="png", dpi=130)
    return base64.b64encode(file.getvalue()).decode()
