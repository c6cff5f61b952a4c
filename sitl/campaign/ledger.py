"""A campaign's folder: the outcomes so far, to resume from, and each failure as a scenario."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

import tomli_w

from companion.config import Config
from companion.errors import InputError
from sitl.campaign.encounters import Encounter
from sitl.campaign.outcomes import Outcome, configured
from sitl.traffic.tracks import RecordedTrack

VERSION = 1
RUN_UP = 50.0  # m in which the vehicle of a scenario gets up to speed


class Ledger:
    """A line of JSON for each flight, under a first line that says which campaign it is."""

    def __init__(
        self, folder: Path, seed: int, config: Config, tracks: Sequence[RecordedTrack]
    ) -> None:
        self._path, self._failures = folder / "outcomes.jsonl", folder / "failures"
        digest = hashlib.sha256(config.model_dump_json().encode())
        for track in tracks:
            digest.update(
                f"{track.id} {track.kind}".encode()
                + track.times.tobytes()
                + track.positions.tobytes()
            )
        header = {
            "version": VERSION,
            "program": version("npvo-companion"),
            "seed": seed,
            "inputs": digest.hexdigest(),
        }
        folder.mkdir(parents=True, exist_ok=True)
        data = self._path.read_bytes() if self._path.exists() else b""
        whole = data[: data.rfind(b"\n") + 1]  # an interruption may have cut the last line
        if whole and _header(self._path, whole) != header:
            raise InputError(
                f"{folder} holds a campaign with another seed, tracks, settings or program; "
                "choose another --out"
            )
        self.outcomes = {(o.index, o.method): o for o in read_outcomes(self._path)} if whole else {}
        with self._path.open("ab") as file:
            file.truncate(len(whole))
            file.write(b"" if whole else json.dumps(header).encode() + b"\n")

    def add(self, outcome: Outcome) -> None:
        with self._path.open("a") as file:
            file.write(json.dumps(asdict(outcome)) + "\n")
        self.outcomes[outcome.index, outcome.method] = outcome

    def keep_failure(self, encounter: Encounter, config: Config) -> None:
        settings = configured(config, encounter).model_dump(
            mode="json", exclude_unset=True, exclude_none=True
        )
        document = {
            "version": 1,
            "description": f"Encounter {encounter.index}, with a stretch of {encounter.source}",
            "seed": encounter.seed,
            "duration": encounter.duration,
            "starts": "cruising",
            "mission": {
                "waypoints": [(-RUN_UP, 0.0, -encounter.height), encounter.goal],
                "speed": encounter.speed,
            },
            "config": {
                key: value
                for key, value in settings.items()
                if key not in ("flight", "traffic", "recording", "patterns")
            },
            "expect": {"mission": False},
            "intruders": [encounter.intruder.model_dump(mode="json", exclude_none=True)],
        }
        self._failures.mkdir(exist_ok=True)
        (self._failures / f"encounter-{encounter.index}.toml").write_text(
            tomli_w.dumps(document), "utf-8"
        )


def _header(path: Path, data: bytes) -> object:
    try:
        return json.loads(data.partition(b"\n")[0])
    except ValueError:
        raise InputError(f"{path}: line 1: not a campaign's outcomes") from None


def read_outcomes(path: Path) -> list[Outcome]:
    outcomes = []
    for number, line in enumerate(path.read_bytes().split(b"\n")[1:-1], 2):
        try:
            outcomes.append(Outcome(**json.loads(line)))
        except (TypeError, ValueError):
            raise InputError(f"{path}: line {number}: not an outcome") from None
    return outcomes
