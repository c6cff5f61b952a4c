"""What a study makes of each setting. It flies it, or says why that changes nothing, or refuses."""

import hashlib
from pathlib import Path

import tomli_w

from companion.config import Config
from companion.errors import InputError
from sitl.support.own import code_hash

FLOWN = (
    *("gamma", "crewed", "vehicle", "airspace", "prediction", "planning"),
    *("traffic.max_range", "traffic.max_tracks", "flight.mode", "flight.resume_survey"),
)
# The other settings, under what the study takes to be so.
ASSUMED = {
    "The receivers work, and each hears every aircraft that is in range.": (
        "traffic.receivers",
        "traffic.autopilot_silent_after",
    ),
    "Every altitude is read in its true datum.": ("traffic.autopilot_datum", "traffic.geoid"),
    "No aircraft has the vehicle's own address or call sign.": ("traffic.own_ids",),
    "No drone is met.": ("drone",),
    "Nothing has been learnt of the site.": ("patterns",),
    "The pilot's switch is on.": ("flight.switch_channel",),
    "The study draws the seed.": ("flight.seed",),
    "The link to PX4 works, every check passes, and the app is not stopped.": (
        *("flight.connect", "flight.system_id", "flight.component_id", "flight.trim_streams"),
        *("flight.allow_newer_px4", "flight.shutdown_grace"),
    ),
    "Guard mode makes no use of these.": ("flight.serve", "flight.goals", "flight.speed"),
    "These change only what is shown and stored.": ("version", "status", "page", "recording"),
}


def check_flyable(config: Config, has_mission: bool) -> None:
    """Refuses a setting that would make the figures untrue of this configuration."""
    mode = config.flight.mode
    if mode == "advise":
        raise InputError(
            'flight.mode is "advise", in which the app never steers and so lessens no risk; '
            'study the configuration that you will fly with mode = "guard"'
        )
    if mode != "guard":
        raise InputError(f'flight.mode is "{mode}", but a study can fly only "guard"')
    if config.prediction.backend == "torch":
        raise InputError(
            'prediction.backend is "torch", which is too slow to fly. A study would hide that, '
            "since computing takes no time in it; leave the setting out"
        )
    if not config.traffic.receivers and config.traffic.autopilot_silent_after == 0.0:
        raise InputError(
            "traffic.receivers is empty and traffic.autopilot_silent_after is 0, so the app would "
            "never know of a receiver that works; add a receiver, or leave that setting out"
        )
    if config.airspace.zones and not has_mission:
        raise InputError("airspace.zones belong to a place, so give the --mission that flies there")


def settings_text(config: Config) -> str:
    """Returns every setting as TOML. It has no password, and files of one's own by their hash."""
    document = config.model_dump(mode="json", exclude_none=True, exclude={"page": {"password"}})
    if weights := config.prediction.weights:
        document["prediction"]["weights"] = f"SHA-256 {file_hash(Path(weights))}"
    for (table, key), name in config.own_classes.items():
        document[table][key] = f"{name.rpartition(':')[2]}, SHA-256 {code_hash(name)}"
    return tomli_w.dumps(document)


def settings_hash(config: Config) -> str:
    return hashlib.sha256(settings_text(config).encode()).hexdigest()


def file_hash(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
