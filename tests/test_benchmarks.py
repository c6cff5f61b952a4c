import subprocess
from contextlib import closing
from itertools import islice

import pytest

from benchmarks import airframes, long_day, revisions, studies, workloads
from companion import Avoider
from companion.errors import InputError
from companion.recording.reader import Log

# A package whose clock moves only when it decides, so that its times are exact.
PACKAGE = """
import collections, time
Report = collections.namedtuple("Report", "id time position velocity kind")
Ownship = collections.namedtuple("Ownship", "time position velocity")
spent = []
time.process_time = lambda: sum(spent)

class Avoider:
    observe = learn = forecast = lambda *arguments: None

    def decide(self, ownship, v_des):
        spent.append({cost})
"""


@pytest.fixture
def checkout(tmp_path):
    """A decision costs 4 in its one commit, and 1 in its working tree."""
    source = tmp_path / "checkout" / "companion" / "__init__.py"
    source.parent.mkdir(parents=True)
    source.write_text(PACKAGE.format(cost=4))
    git = ["git", "-C", source.parents[1], "-c", "user.name=a", "-c", "user.email=a@example.org"]
    for arguments in (["init", "-q"], ["add", "."], ["commit", "-qm", "a"]):
        subprocess.run([*git, *arguments], check=True)
    source.write_text(PACKAGE.format(cost=1))
    return source.parents[1]


def test_each_revision_runs_its_own_code(checkout, tmp_path):
    old = revisions.export(checkout, "HEAD", tmp_path / "cache")
    assert revisions.export(checkout, "HEAD", tmp_path / "cache") == old
    times = [result[1:] for result in revisions.compare(old, checkout, 2, 2, 2)]
    assert times == [(40.0, 10.0), (4.0, 1.0), (40.0, 10.0)]


def test_an_unknown_or_broken_revision_is_an_error(checkout, tmp_path):
    with pytest.raises(InputError, match="cannot export the revision 'nowhere'"):
        revisions.export(checkout, "nowhere", tmp_path / "cache")
    (checkout / "companion" / "__init__.py").write_text("")
    with pytest.raises(InputError, match="could not run"):
        list(revisions.compare(checkout, checkout, 1, 1, 1))


@pytest.mark.parametrize("crowd", [workloads.near_drones, workloads.distant_airliners])
def test_the_real_avoider_runs_the_workloads(crowd):
    avoider, traffic = Avoider(), crowd(2)
    workloads.settle(avoider, traffic, learning=2)
    assert len(list(islice(workloads.flight_seconds(avoider, traffic), 2))) == 2
    assert len(next(workloads.decision_times(avoider, traffic, 3))) == 3
    assert next(traffic)[0].time == workloads.FULL_HISTORY + 3


async def test_the_long_day_flies_and_logs(tmp_path, monkeypatch):
    monkeypatch.setattr(long_day, "NIGHT", 5.0)  # so that the first minutes have some traffic
    with closing(long_day.Day(tmp_path)) as day:
        await day.fly(range(90))
    figures = day.figures(0)
    assert (figures.flights, figures.aircraft > 0, figures.memory_mb > 50) == (1, True, True)
    log = Log(next(tmp_path.glob("*.mcap")))
    assert len([entry for _, entry in log.entries("forecasts")][-1]["waypoints"]) > 1
    heights = [-entry["ownship"]["position"][2] for _, entry in log.entries("decision")]
    assert max(heights) == pytest.approx(50.0, abs=2.0)


def test_a_study_is_run_by_each_revision_in_an_empty_folder(tmp_path, capfd):
    (traffic := tmp_path / "traffic.csv").touch()
    program = "import os, sys; print({!r}, os.listdir(), os.path.isfile(sys.argv[-3]))"
    for name in ("old", "new"):
        (tmp_path / name / "sitl").mkdir(parents=True)
        (tmp_path / name / "sitl" / "__init__.py").touch()
        (tmp_path / name / "sitl" / "__main__.py").write_text(program.format(name))
    studies.compare(tmp_path / "old", tmp_path / "new", ["site", traffic.name])
    assert sorted(capfd.readouterr().out.splitlines()) == ["new [] True", "old [] True"]
    (tmp_path / "new" / "sitl" / "__main__.py").write_text("raise SystemExit(2)")
    with pytest.raises(InputError, match="could not run the study"):
        studies.compare(tmp_path / "old", tmp_path / "new", ["site"])


def test_both_airframes_are_timed_before_and_in_each_kind_of_conflict():
    rows = list(airframes.compare(4))
    assert len(rows) == 4
    assert all(hover > 0.0 and wing > 0.0 for _, hover, wing in rows)
