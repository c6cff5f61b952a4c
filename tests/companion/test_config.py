import re
from pathlib import Path

import pytest
from pydantic import BaseModel

from companion import Config, InputError
from sitl.scenarios.builtin import CONFIG_DIRECTORY

TEXT = '# höhe\ngamma = 0.99\n\n[flight]\nmode = "advise"\n'


def test_the_defaults_are_those_of_the_contract():
    config = Config()
    assert (config.gamma, config.flight.mode) == (0.95, "guard")
    assert list(config.drone.model_dump().values())[:5] == [15.24, 4.57, 15.24, 4.57, 10.0]
    assert list(config.crewed.model_dump().values())[:5] == [609.6, 76.2, 152.4, 30.48, 60.0]
    assert list(config.vehicle.model_dump().values())[:3] == [12.0, 3.0, 1.5]
    assert (config.airspace.floor, config.airspace.ceiling) == (10.0, 120.0)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    (path := tmp_path / "a.toml").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert (
        Config.load(path).model_dump() == Config(gamma=0.99, flight={"mode": "advise"}).model_dump()
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (b"gama = 0.9", "unknown key 'gama'; did you mean 'gamma'?"),
        (b"[airspace]\ncieling = 9", "airspace: unknown key 'cieling'; did you mean 'ceiling'?"),
        (b"gamma = 1.5", "gamma: Input should be less than or equal to 0.999, not 1.5"),
        (b"gamma = nan", "gamma: "),
        (b"[vehicle]\nmax_speed = true", "vehicle: max_speed is not a true-or-false setting"),
        (b"\ngamma = 0,9", "line 2"),
        (b"\n# h\x81he", "line 2: not readable as text"),
        (bytes(512), "only zero bytes"),
        (b"gamma = 0.9\nGamma = 0.8", "gamma is set twice"),
        (b"version = 2", "version: "),
        (b"[airspace]\nfloor = 130", "ceiling must be above floor"),
        (b'[flight]\nmode = "navigate"\ngoals = [[0, 0, 20]]', "the third number is down"),
    ],
)
def test_a_wrong_file_gets_the_file_the_place_and_the_cause(tmp_path, text, message):
    (path := tmp_path / "a.toml").write_bytes(text)
    with pytest.raises(InputError, match=f"a.toml: .*{re.escape(message)}"):
        Config.load(path)


@pytest.mark.parametrize(
    "path", sorted(CONFIG_DIRECTORY.glob("*.toml")), ids=lambda path: path.name
)
def test_the_shipped_files_load(path):
    assert Config.load(path).model_fields_set > {"version"}


def test_words_are_read_in_any_letter_case_and_names_are_kept(tmp_path):
    (path := tmp_path / "a.toml").write_text(
        '[Flight]\nMode = "Advise"\n[airspace]\nterrain = "FLAT"\n[prediction]\nmethod = "Paper"\n'
        '[[traffic.receivers]]\nformat = "GDL90"\nsource = "Feed"\nname = "Nose"\n'
        'datum = "Sea-Level"'
    )
    receiver = {"format": "gdl90", "source": "Feed", "name": "Nose", "datum": "sea-level"}
    plain = Config(
        flight={"mode": "advise"},
        airspace={"terrain": "flat"},
        prediction={"method": "paper"},
        traffic={"receivers": [receiver]},
    )
    assert Config.load(path).model_dump() == plain.model_dump()


def test_the_manual_names_every_setting():
    manual = (Path(__file__).parents[2] / "docs" / "configuration.md").read_text()

    def keys(model):
        for name, value in model:
            yield from keys(value) if isinstance(value, BaseModel) else [name]

    assert [key for key in keys(Config()) if f"`{key}`" not in manual] == []
