"""`npvo-sitl learn`, and what the site study knows of a site."""

import json

import pytest

from companion import Config
from companion.errors import InputError
from companion.patterns import storage
from companion.patterns.learner import Learner
from sitl.commands import learn, site
from sitl.site import learning
from sitl.site.loading import read_traffic
from sitl.site.route import line
from sitl.site.sorties import cut
from tests.companion.patterns.circuits import path, reports, traffic
from tests.helpers import cli_json
from tests.sitl.recordings import recording


@pytest.fixture
def files(tmp_path):
    """A day with a pattern, and one more aircraft that flies it."""
    new = reports("new", 0.0, path())
    return recording(tmp_path / "day.csv", traffic()), recording(tmp_path / "new.csv", new)


def test_the_command_learns_scores_and_draws(files, tmp_path):
    options = "--home", "-33.9,151.2,10", "--check", files[1], "--encounters", 1, "--workers", 1
    result = cli_json("npvo-sitl", "learn", files[0], *options)
    assert (result["passages"], result["added"], result["home"]) == (12, 12, [-33.9, 151.2, 10])
    without, known = (result["check"][key] for key in ("without_learning", "with_learning"))
    assert known["scores"]["energy_score_m"] < 0.5 * without["scores"]["energy_score_m"]
    assert (known["collision_courses"], known["collisions"]) == (1, 0)
    assert (tmp_path / result["plot"]).read_bytes().startswith(b"\x89PNG")
    assert len(storage.read(tmp_path / result["patterns"]).passages) == 12


def test_a_memory_is_added_to_but_never_twice_and_never_over_another_file(files, capsys):
    for file, passages, added in ((files[0], 12, 12), (files[0], 12, 0), (files[1], 13, 1)):
        learn.command([file], as_json=True)
        result = json.loads(capsys.readouterr().out)
        assert (result["passages"], result["added"]) == (passages, added)
    with pytest.raises(InputError, match="not a file of traffic patterns"):
        learn.command([files[0]], patterns=files[1])
    assert files[1].read_text().startswith("t,id")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "drone"}, "nothing was learnt: only crewed aircraft teach"),
        ({"encounters": 5}, "--encounters needs --check"),
        ({"home": "1,2"}, "--home must be the numbers"),
    ],
)
def test_a_wrong_option_is_named(files, options, message):
    with pytest.raises(InputError, match=message):
        learn.command([files[1]], **options)


def known_at_each_sortie(stretches, lessons):
    sorties = cut(stretches, line((0, 0, 0, 0)), Config(), 40.0, 0, lessons)
    return [len(sortie.known[0].passages) for sortie in sorties]


def test_a_sortie_knows_only_the_traffic_before_it(files):
    stretches = read_traffic(files).stretches
    assert known_at_each_sortie(stretches, learning.Lessons(None)) == [0, 4, 7, 11, 12]


def test_traffic_that_was_learnt_is_left_out_when_it_is_flown(files):
    stretches = read_traffic(files).stretches
    lessons = learning.Lessons(learning.learnt(stretches, Learner()))
    assert known_at_each_sortie(stretches, lessons) == [1, 1, 1, 1, 12]


def test_the_study_gives_its_figures_with_and_without_learning(files, capsys):
    options = {"line": "1400,570,1400,570", "flat": True, "processes": 1, "as_json": True}
    site.command([files[1]], learn=[files[0]], **options)
    result = json.loads(capsys.readouterr().out)
    losses = [each["separation_losses"] for each in (result, result["without_learning"])]
    assert [each["with_avoidance"] for each in losses] == [0, 1]
