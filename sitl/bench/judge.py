"""Judges a finished run from true positions and from what crossed the links."""

import math
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from companion.model import Array
from companion.px4.protocol import Command, Mode
from companion.recording.approach import Approach, closest_approach, resampled
from sitl.bench.airspace_check import airspace_check
from sitl.bench.app_checks import app_checks
from sitl.bench.check import Check, not_judged
from sitl.bench.director import Director
from sitl.bench.route_checks import route_checks
from sitl.bench.station import Sample, Station

HOLD_TIME, HOLD_DRIFT, HOLD_SINK = 4.0, 2.0, 0.8  # s, m, m
END_TOLERANCE = 3.0  # m
TURNING_BACK = 3.0  # m
SPEED_TOLERANCE, SPEED_WINDOW, SPEED_SETTLING = 0.15, 2.0, 14.0  # share, s, s


class Judge:
    def __init__(self, director: Director) -> None:
        self._run, self._own, self._expect = director, director.own, director.scenario.expect
        self.samples, self.times, self.positions = self._path(director.own)

    def approaches(self) -> list[Approach]:
        run, times = self._run, self.times
        paths = [(i.name, i.kind, run.cues.positions(i, times)) for i in run.cues.present()]
        paths += [(s.name, "drone", resampled(*self._path(s)[1:], times)) for s in run.stations[1:]]
        approaches = []
        for name, kind, path in paths:
            there = times >= min(run.cues.appeared.get(name, -math.inf), times[-1])
            offsets = (path - self.positions)[there]
            approaches.append(closest_approach(name, kind, times[there], offsets, run.config))
        return approaches

    def setpoint_gap(self) -> float | None:
        """The longest time between two setpoints while the vehicle followed them."""
        sent, run = np.array(self._own.record.setpoints) - self._run.started, self._run
        spans = [self.times[span] for span in self._spans(Mode.OFFBOARD)]
        gaps = [np.diff(sent[(sent >= span[0]) & (sent <= span[-1])]) for span in spans]
        return (
            max((float(gap.max()) for gap in gaps if len(gap)), default=None)
            if run.own.app
            else None
        )

    def checks(self, approaches: list[Approach]) -> Iterator[Check]:
        run, expect = self._run, self._expect
        if expect.separation:
            yield self._separation(approaches)
        if expect.mission:
            late = [station.name for station in run.stations if not run.completed(station)]
            yield Check(
                "mission", not late, f"not completed by {', '.join(late)}" if late else "completed"
            )
        yield airspace_check(run)
        if run.scenario.faults:
            count, planned = len(run.injected), len(run.scenario.faults)
            yield Check("faults", count == planned, f"{count} of {planned} injected")
        yield from app_checks(run)
        yield from route_checks(run)
        yield from self._ending_checks()
        if expect.resumes:
            faults = list(self._resume_faults())
            yield Check(
                "resumes",
                not faults,
                "; ".join(faults) or "same leg, onward, at the mission's speed",
            )

    def _separation(self, approaches: list[Approach]) -> Check:
        run = self._run
        if lost := [approach.name for approach in approaches if approach.separation_lost]:
            return Check("separation", False, f"lost with {', '.join(lost)}")
        if absent := [i.name for i in run.scenario.intruders if i.name not in run.cues.appeared]:
            return not_judged("separation", f"the cue never came for {', '.join(absent)}")
        if not approaches:
            return not_judged("separation", "there was no other aircraft")
        return Check("separation", True, "kept")

    def _ending_checks(self) -> Iterator[Check]:
        expect = self._expect
        if expect.final_mode:
            mode = self.samples[-1].mode.name.lower()
            yield Check("final_mode", mode == expect.final_mode, mode)
        if expect.holds:
            spread = np.ptp(self.positions[self.times >= self.times[-1] - HOLD_TIME], axis=0)
            drift, sink = math.hypot(*spread[:2]), spread[2]
            detail = f"moved {drift:.1f} m, and {sink:.1f} m in height, in the last {HOLD_TIME:g} s"
            yield Check("holds", bool(drift < HOLD_DRIFT and sink < HOLD_SINK), detail)
        if expect.ends_at:
            distance = math.dist(self.positions[-1], expect.ends_at)
            yield Check("ends_at", distance < END_TOLERANCE, f"{distance:.1f} m away")

    def _resume_faults(self) -> Iterator[str]:
        """Turning back means moving against the leg that the vehicle is on."""
        plan, stops, timed = self._own.plan, self._own.plan.stops, False
        speed = (
            next((i.parameters[1] for i in plan.items if i.command == Command.CHANGE_SPEED), None)
            or 5.0
        )
        for offboard in self._spans(Mode.OFFBOARD):
            span = next((s for s in self._spans(Mode.MISSION) if s.start == offboard.stop), None)
            if span is None:
                yield f"no mission after {self.times[offboard.stop - 1]:.0f} s"
                continue
            times, positions, samples = self.times[span], self.positions[span], self.samples[span]
            item = samples[min(np.searchsorted(times, times[0] + 2.0), len(times) - 1)].item
            if item < self.samples[offboard.start].item:
                yield f"an earlier item at {times[0]:.0f} s"
            ahead = min(number for number in stops if number >= item)
            leg = np.subtract(
                stops[ahead], stops[max(number for number in stops if number < ahead)]
            )
            along = (
                positions[[sample.item <= ahead for sample in samples]] @ leg / np.linalg.norm(leg)
            )
            if len(along) and (np.maximum.accumulate(along) - along).max() > TURNING_BACK:
                yield f"turned back after {times[0]:.0f} s"
            if times[-1] - times[0] > SPEED_SETTLING:
                later = resampled(times, positions, times + SPEED_WINDOW)
                best = (
                    np.linalg.norm(later - positions, axis=1)[times > times[0] + 4.0].max()
                    / SPEED_WINDOW
                )
                timed = True
                if abs(best - speed) > SPEED_TOLERANCE * speed:
                    yield f"{best:.1f} m/s instead of {speed:g} after {times[0]:.0f} s"
        if not timed:
            yield "never back on the mission for long enough to show its speed"

    def _spans(self, mode: Mode) -> list[slice]:
        runs = (
            list(run)
            for each, run in groupby(enumerate(self.samples), lambda pair: pair[1].mode)
            if each is mode
        )
        return [slice(run[0][0], run[-1][0] + 1) for run in runs]

    def _path(self, station: Station) -> tuple[list[Sample], Array, Array]:
        run = self._run
        assert run.frame is not None
        samples = [
            sample
            for sample in station.record.samples
            if run.started - 0.2 <= sample.time <= run.ended
        ]
        times = np.array([sample.time - run.started for sample in samples])
        return samples, times, np.array([run.frame.to_local(*sample.place) for sample in samples])
