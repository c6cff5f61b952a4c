"""Mistakes in a scenario, and the order in which its configurations apply."""

from pathlib import Path

import pytest

from companion import Config
from companion.errors import InputError
from sitl.scenarios import scenario

MISSION = "[mission]\nwaypoints = [[200, 0, -30]]\n"
INTRUDER = '[[intruders]]\nname = "a"\nposition = [100, 0, {down}]\nmotion = {motion}\n'


def load(text):
    Path("s.toml").write_text(text)
    return scenario.load("s.toml")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (INTRUDER.format(down=30, motion='{ type = "hovering" }'), "always below home"),
        (INTRUDER.format(down=-30, motion='"hovering"'), "motion: should be a table"),
        (INTRUDER.format(down=-30, motion='{ type = "hover" }'), "did you mean 'hovering'"),
        ("[expect]\ntakeovers = 1\n", "takeovers: should be a list"),
        ("[expect]\ntakeovers = [3, 1]\n", "least, most"),
        ("[expect]\nfaces_roi = true\n", "needs mission.roi"),
        ("[expect]\nphotographed = true\n", "needs mission.camera"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        load(MISSION + text)


def test_a_given_configuration_lies_between_the_scenarios_file_and_its_table():
    Path("site").mkdir()
    Path("site/c.toml").write_text(
        'gamma = 0.99\n[airspace]\nceiling = 60\n[prediction]\nweights = "w.npz"\n'
    )
    loaded = load(f'config_file = "site/c.toml"\n{MISSION}[config.airspace]\nfloor = 15\n')
    config = loaded.app_config(Config(gamma=0.9, airspace={"floor": 20}))
    assert (config.gamma, config.airspace.ceiling, config.airspace.floor) == (0.9, 60, 15)
    assert Path(config.prediction.weights) == Path("site/w.npz").resolve()
