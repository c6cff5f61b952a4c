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
        ("[expect]\nsame_work = true\nmission = false\n", "needs a flight that ends"),
        ('[[steps]]\ntype = "wait"\n', "needs seconds, item or until"),
        ('[[steps]]\ntype = "go-to"\n', "did you mean 'goto'"),
        ('[[steps]]\ntype = "goto"\nposition = [9, 0, 20]\n', "third number is down"),
        ('[[steps]]\ntype = "offboard"\n', "either position or velocity"),
        ('[[faults]]\ntype = "quad-chute"\n', "only a VTOL has a quad-chute"),
        ('[[steps]]\ntype = "battery"\nlevel = 6\n', "level"),
        ('[[steps]]\ntype = "take-off"\nheight = -20\n', "height"),
        ("[[mission.items]]\nposition = [9, 0, -9]\n", "either waypoints, items or file"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        load(MISSION + text)


@pytest.mark.parametrize(
    ("item", "cause"),
    [
        ('command = "NAV_DELEY"', "did you mean 'nav_delay'"),
        ('command = "NAV_LOITER_TIME"', "item 1, NAV_LOITER_TIME: it needs a position"),
        ('command = "DO_JUMP", parameters = [7, 1]', "there is no item 7"),
        ("position = [5, 5, 20]", "third number is down"),
        ("position = [5, 5, -20], parameters = [0, 0, 0, 0, 0]", "at most 4 parameters"),
        ('command = "NAV_DELAY", parameters = [inf]', "finite"),
    ],
)
def test_a_mistake_in_an_item_is_refused_with_its_cause(item, cause):
    with pytest.raises(InputError, match=cause):
        load(f"mission.items = [{{ position = [9, 0, -9] }}, {{ {item} }}]")


def test_steps_and_commands_may_be_written_in_any_case():
    items = '[{ position = [9, 0, -9] }, { command = "mav_cmd_Nav_Delay" }]'
    loaded = load(f'mission.items = {items}\n[[steps]]\nType = "MODE"\nmode = "Hold"\n')
    assert (loaded.plan().items[1].command, loaded.steps[0].mode) == (93, "hold")


RELEASED = Path(__file__).parents[1] / "data" / "scenario-v1.toml"


def test_a_scenario_from_the_first_release_opens_whole():
    loaded = scenario.load(str(RELEASED))
    assert [each.name for each in loaded.intruders] == ["first", "second", "third"]
    assert (len(loaded.plan().items), loaded.expect.resumes, loaded.steps) == (6, True, ())


def test_a_given_configuration_lies_between_the_scenarios_file_and_its_table():
    Path("site").mkdir()
    Path("site/c.toml").write_text(
        'gamma = 0.99\n[airspace]\nceiling = 60\n[prediction]\nweights = "w.npz"\n'
    )
    loaded = load(f'config_file = "site/c.toml"\n{MISSION}[config.airspace]\nfloor = 15\n')
    config = loaded.app_config(Config(gamma=0.9, airspace={"floor": 20}))
    assert (config.gamma, config.airspace.ceiling, config.airspace.floor) == (0.9, 60, 15)
    assert Path(config.prediction.weights) == Path("site/w.npz").resolve()
