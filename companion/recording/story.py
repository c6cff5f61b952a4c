"""The report's plain words: its verdict, its answers, and its list of what happened."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from companion.recording.approach import Approach
from companion.recording.encounters import Encounter, Outcome
from companion.recording.gaps import LACKING, Gap, gaps_of
from companion.recording.history import Entry, History
from companion.recording.phrases import clock, duration, length, listed, times
from companion.recording.takeovers import APP, Takeover, pilot_of, time_flown
from companion.status.protection import Level

MOST_EVENTS = 200  # of each kind
SAME_MOMENT = 2.0  # s
LOOKS = {Outcome.KEPT: "good", Outcome.UNKNOWN: "warning", Outcome.LOST: "bad"}


class Said(NamedTuple):
    words: str
    look: str = ""


class Event(NamedTuple):
    time: float
    what: str
    words: str
    look: str = ""
    anchor: str = ""


class Story:
    def __init__(
        self,
        history: History,
        encounters: Sequence[Encounter],
        nearest: Approach | None,
        takeovers: Sequence[Takeover],
    ) -> None:
        """`nearest` is of the aircraft that came nearest to its separation, if any was placed."""
        self._history = history
        self._units = history.config.status.units
        self._encounters = sorted(encounters, key=_gravity)
        self._nearest = nearest
        self._takeovers = takeovers
        self._gaps = list(gaps_of(history))

    @property
    def verdict(self) -> Said:
        if self._encounters:
            worst = self._encounters[0]
            return Said(_title(worst), LOOKS.get(worst.outcome, "bad"))
        if self._nearest:
            return Said("Separation kept", "good")
        return Said(
            "No traffic was met in flight" if self._history.paths else "No traffic was heard"
        )

    @property
    def answers(self) -> list[tuple[str, Said]]:
        return [
            ("Did anything come close?", self._closeness()),
            ("How close?", Said(self._how_close())),
            ("Who was flying?", Said(self._pilots())),
            ("What did the app do?", self._deeds()),
            ("What did it cost?", Said(self._cost())),
            ("Was it protected?", self._protection()),
        ]

    @property
    def events(self) -> list[Event]:
        """Of too many encounters, the worst are kept."""
        events = [
            *self._flights(),
            *map(self._encounter, self._encounters[:MOST_EVENTS]),
            *map(self._takeover, self._takeovers[:MOST_EVENTS]),
            *map(_gap, self._gaps[:MOST_EVENTS]),
        ]
        return sorted(events, key=lambda each: each.time)

    @property
    def left_out(self) -> int:
        kinds = self._encounters, self._takeovers, self._gaps
        return sum(max(len(each) - MOST_EVENTS, 0) for each in kinds)

    def moment(self, decision: Entry) -> str:
        """Says who flew at that decision, and what the app made of the traffic."""
        pilot = pilot_of(self._history.at("control", decision["time"]))
        threats = listed([self._history.name_of(each) for each in decision["threats"]])
        if decision["status"] == "clear":
            seen = f"was watching {threats}" if threats else "saw no conflict"
        elif pilot == APP:
            seen = f"was avoiding {threats}"
        else:
            seen = f"saw a conflict with {threats}, and did not have control"
        hope = ", with no safe velocity" if decision["status"] == "infeasible" else ""
        return f"{clock(decision['time'])}. Flown by {pilot}. The app {seen}{hope}."

    def _closeness(self) -> Said:
        by_outcome = {
            outcome: listed([each.name for each in self._encounters if each.outcome is outcome])
            for outcome in Outcome
        }
        phrases = {
            Outcome.COLLISION: "{} came inside the collision cylinder.",
            Outcome.LOST: "{} came inside the separation.",
            Outcome.UNKNOWN: "It is not known how close {} came.",
            Outcome.KEPT: "{} passed outside the separation.",
        }
        told = [words.format(by_outcome[key]) for key, words in phrases.items() if by_outcome[key]]
        if not told:
            return Said("Nothing that was heard came near, or was a threat.")
        return Said(" ".join(told), self.verdict.look.replace("good", ""))

    def _how_close(self) -> str:
        if (nearest := self._nearest) is None:
            return "No aircraft with a known height was heard in flight."
        limits = self._history.config.of(nearest.kind)
        wide = length(limits.separation_horizontal, self._units)
        tall = length(limits.separation_vertical, self._units)
        return (
            f"{nearest.name}, at about {clock(nearest.moment)}: {self._distances(nearest)}. "
            f"The separation to be kept is {wide} sideways or {tall} in height."
        )

    def _pilots(self) -> str:
        flown = sorted(time_flown(self._history).items(), key=lambda pair: -pair[1])
        shares = [f"{pilot} for {duration(seconds)}" for pilot, seconds in flown if seconds >= 0.5]
        if not shares:
            return "The vehicle did not fly."
        then = ""
        if self._encounters:
            pilot = pilot_of(self._history.at("control", self._encounters[0].time))
            then = f"At {clock(self._encounters[0].time)}, {pilot}. "
        return f"{then}In all: {'; '.join(shares)}."

    def _deeds(self) -> Said:
        granted = [each for each in self._takeovers if each.granted]
        refused = len(self._takeovers) - len(granted)
        told = [f"It took control {times(len(granted))}." if granted else "It never had control."]
        if aircraft := listed([name for each in granted for name in each.aircraft]):
            told.append(f"It steered to avoid {aircraft}.")
        if refused:
            told.append(f"It asked for control in vain {times(refused)}.")
        return Said(" ".join(told), "bad" if refused else "")

    def _cost(self) -> str:
        granted = [each for each in self._takeovers if each.granted and each.aircraft]
        if not granted:
            return "Nothing: the app made no manoeuvre."
        if self._history.config.flight.mode == "navigate":
            return "That is not estimated in navigate mode, where the app flies the whole route."
        delays = [each.delay for each in granted if each.delay is not None]
        detours = [each.detour for each in granted if each.detour is not None]
        told = []
        if delays:
            delay = duration(max(sum(delays), 0.0))
            detour = length(max(detours), self._units)
            told.append(f"About {delay} of delay, and at most {detour} off the route.")
        if len(delays) < len(granted):
            told.append("This log does not give the cost of every takeover.")
        if changed := [each for each in granted if not self._is_resumed(each)]:
            told.append(f"The flight did not go on as before after {clock(changed[0].end)}.")
        return " ".join(told)

    def _protection(self) -> Said:
        if not self._history.entries["protection"]:
            return Said("This log does not say.")
        if not self._history.flights:
            return Said("The vehicle did not fly.")
        told = []
        for level in LACKING:
            if gaps := [each for each in self._gaps if each.level is level]:
                seconds = duration(sum(each.end - each.start for each in gaps))
                whys = listed([why for each in gaps for why in each.whys])
                told.append(f"{level.title} for {seconds}: {whys}.")
        if not told:
            return Said("Yes, from the traffic that was heard.")
        return Said(" ".join(told), "warning")

    def _flights(self) -> Iterator[Event]:
        history = self._history
        for number, (began, ended) in enumerate(history.flights, 1):
            seen = history.at("protection", began - 1e-6)
            lifted = seen is not None and seen["airborne"] is False
            words = "The vehicle took off." if lifted else "The vehicle was in the air."
            yield Event(began, f"Flight {number}", words, anchor=f"flight-{number}")
            words = "The vehicle landed." if ended < history.end else "The log ends in flight."
            yield Event(ended, f"End of flight {number}", words)

    def _encounter(self, encounter: Encounter) -> Event:
        approach = encounter.approach
        time = encounter.time
        name = encounter.name
        if approach is not None:
            told = [f"{name}: {self._distances(approach)}."]
            if encounter.outcome is Outcome.UNKNOWN:
                told.append(f"It may have come nearer, since {encounter.doubt}.")
        elif encounter.doubt:
            told = [f"It is not known how close {name} came, since {encounter.doubt}."]
        else:
            told = [f"{name} gave no height, and stayed outside the separation sideways."]
        if encounter.threat_since is not None:
            told.append(f"It was a threat from {clock(encounter.threat_since)}.")
        elif approach is not None:
            told.append("The app did not take it for a threat.")
        told.append(f"Flown by {pilot_of(self._history.at('control', time))}.")
        protection = self._history.at("protection", time)
        if protection and (level := Level[protection["level"].upper()]) in LACKING:
            told.append(f"{level.title}: {protection['why']}.")
        return Event(time, _title(encounter), " ".join(told), LOOKS.get(encounter.outcome, "bad"))

    def _takeover(self, takeover: Takeover) -> Event:
        cause = f" to avoid {listed(takeover.aircraft)}" if takeover.aircraft else ""
        lasted = duration(takeover.end - takeover.start)
        if not takeover.granted:
            words = f"The app asked for control for {lasted}{cause}, and did not get it."
            return Event(takeover.start, "No takeover", words, "bad")
        doing = f", by {' and '.join(takeover.actions)}" if takeover.actions else ""
        if self._history.config.flight.mode == "navigate":
            cause = " toward its goals" + (f", and steered{cause}" if cause else "")
        told = [f"The app flew for {lasted}{cause}{doing}."]
        if takeover.interrupted:
            told.append("A fault left the vehicle to PX4 for part of that.")
        if takeover.detour is not None and takeover.delay is not None:
            lost = duration(max(takeover.delay, 0.0))
            detour = length(takeover.detour, self._units)
            told.append(f"The vehicle went {detour} off its route, and lost about {lost}.")
        told.append(_ending(takeover))
        return Event(takeover.start, "Takeover", " ".join(told))

    def _is_resumed(self, takeover: Takeover) -> bool:
        before = self._history.at("control", takeover.start - 1e-6)
        return not (before and takeover.after) or before["mode"] == takeover.after["mode"]

    def _distances(self, approach: Approach) -> str:
        least = length(approach.least_distance, self._units)
        parts = self._parts(approach.least_horizontal, approach.least_vertical)
        words = f"{least} at the least, which was {parts}"
        if approach.separation_lost and abs(approach.time - approach.least_time) > SAME_MOMENT:
            deepest = self._parts(approach.horizontal, approach.vertical)
            words += f". It was deepest inside its separation at {deepest}"
        return words

    def _parts(self, horizontal: float, vertical: float) -> str:
        sideways = length(horizontal, self._units)
        return f"{sideways} sideways and {length(vertical, self._units)} in height"


def _gravity(encounter: Encounter) -> tuple[int, float]:
    return -encounter.outcome, encounter.approach.ratio if encounter.approach else 0.0


def _title(encounter: Encounter) -> str:
    crewed = encounter.approach is not None and encounter.approach.kind == "crewed"
    return {
        Outcome.KEPT: "Separation kept",
        Outcome.UNKNOWN: "Outcome unknown",
        Outcome.LOST: "Separation lost",
        Outcome.COLLISION: "Near mid-air collision" if crewed else "Collision",
    }[encounter.outcome]


def _gap(gap: Gap) -> Event:
    words = f"For {duration(gap.end - gap.start)}: {listed(gap.whys)}."
    return Event(gap.start, gap.level.title, words, "warning")


def _ending(takeover: Takeover) -> str:
    if takeover.after is None:
        return "The log ends before it was over."
    overridden = "It was overridden. " if takeover.after["state"] == "yielded" else ""
    return f"{overridden}Then it was flown by {pilot_of(takeover.after)}."
