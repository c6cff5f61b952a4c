"""A campaign's folder: the outcomes so far, to resume from, and each failure as a scenario."""

from collections.abc import Sequence
from pathlib import Path

import tomli_w

from companion.config import Config
from sitl.campaign.craft import MULTICOPTER, Craft
from sitl.campaign.encounters import Encounter
from sitl.campaign.outcome_file import OutcomeFile, read_lines
from sitl.campaign.outcomes import Outcome, configured
from sitl.support.own import code_hash
from sitl.traffic.tracks import RecordedTrack

RUN_UP = 50.0  # m in which the vehicle of a scenario gets up to speed
TURN_ROUND = 30.0  # s of flight in which a wing gets back onto its line


class Ledger(OutcomeFile[Outcome]):
    def __init__(
        self,
        folder: Path,
        seed: int,
        config: Config,
        tracks: Sequence[RecordedTrack],
        craft: Craft = MULTICOPTER,
    ) -> None:
        self.craft = craft
        inputs = [config.model_dump_json().encode() + craft.fingerprint]
        inputs += (code_hash(name).encode() for name in config.own_classes.values())
        for track in tracks:
            named = f"{track.id} {track.kind}".encode()
            inputs += named, track.times.tobytes(), track.positions.tobytes()
        super().__init__(folder, seed, inputs, Outcome)
        self._failures = folder / "failures"

    def keep_failure(self, encounter: Encounter, config: Config) -> None:
        settings = configured(config, encounter).model_dump(
            mode="json", exclude_unset=True, exclude_none=True
        )
        document = {
            "version": 1,
            "description": f"Encounter {encounter.index}, with a stretch of {encounter.source}",
            "airframe": self.craft.airframe,
            "seed": encounter.seed,
            "duration": encounter.duration,
            "starts": "cruising",
            "mission": {
                "waypoints": [
                    (-max(RUN_UP, TURN_ROUND * self.craft.airspeed), 0.0, -encounter.height),
                    encounter.goal,
                ],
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


def read_outcomes(path: Path) -> list[Outcome]:
    return read_lines(path, Outcome)
