import itertools

import numpy as np
import pytest

from companion import Config, Decision, Report
from companion.errors import InputError
from companion.geodesy import LocalFrame
from companion.recording.recorder import Recorder
from sitl.campaign.methods import METHODS, Method
from sitl.campaign.pilots import Baseline
from sitl.commands.site import command
from sitl.scenarios.missions import read_plan
from sitl.site.loading import check_route, doubts, read_traffic, with_fence
from sitl.site.route import Route, line, of_mission
from sitl.site.study import study
from sitl.support.workers import workers
from tests.helpers import cli_json
from tests.sitl.track_files import written

HOME = LocalFrame(47.0, 8.0, 400.0)
HOVER = line((0.0, 0.0, 0.0, 0.0))


def crossing(at, seconds=range(-40, 41), east=0.0, down=-60.0, name="a1", speed=50.0):
    """Northbound, and abeam of home at `at`."""
    return [(at + t, name, speed * t, east, down) for t in seconds]


def geodetic(path, rows, header="t,id,lat,lon,altitude"):
    return written(path, [(t, name, *HOME.to_geodetic(p)) for t, name, *p in rows], header)


def mission(path, *items, home=HOME):
    """Items are a command with a position from `home`, or with its parameters."""
    rows = [(0, 16, 0, 0, 0, 0, home.latitude, home.longitude, home.altitude)]
    for code, values in items:
        if code in (16, 21, 22):
            rows.append((3, code, 0, 0, 0, 0, *home.to_geodetic(values)[:2], -values[2]))
        else:
            rows.append((2, code, *values, 0, 0, 0, 0))
    lines = ("\t".join(map(str, (n, 0, *row, 1))) for n, row in enumerate(rows))
    path.write_text("\n".join(["QGC WPL 110", *lines]))
    return path


def studied(tmp_path, rows, route=HOVER, method=METHODS["none"], **options):
    stretches = read_traffic([written(tmp_path / "a.csv", rows)]).stretches
    return study(stretches, route, method, Config(), **options)


def scripted(manoeuvres, threats=(), change=2.0):
    """A method that goes north in the spans `manoeuvres`, and names a1 in `threats` too."""

    class Pilot(Baseline):
        def decide(self, ownship, v_des, airspace):
            def within(spans):
                return any(start <= ownship.time + 1e-6 < end for start, end in spans)

            if within(manoeuvres):
                return Decision((v_des[0] + change, *v_des[1:]), "avoiding", ("a1",))
            return Decision(v_des, "clear", ("a1",) if within(threats) else ())

    return Method(Pilot)


def test_the_route_is_flown_to_and_fro_and_each_sortie_starts_again(tmp_path):
    corner = Route(((0.0, 0.0, -60.0), (100.0, 0.0, -60.0), (100.0, 50.0, -70.0)), (5.0, 3.0))
    figures, flown = studied(tmp_path, crossing(0, range(201), east=5e3), corner, minutes=2.0)
    assert (figures.sorties, figures.hours) == (2, pytest.approx(200 / 3600))
    assert (figures.off_route_share, figures.takeovers) == (0.0, 0)
    apart = np.linalg.norm(flown[0].positions[:, None] - corner.points, axis=2)
    visits = apart.argmin(axis=1)[apart.min(axis=1) < 4.0]
    assert [point for point, _ in itertools.groupby(visits)][:6] == [0, 1, 2, 1, 0, 1]
    assert tuple(flown[1].positions[0]) == corner.points[0]


def test_a_manoeuvre_is_timed_and_its_detour_measured(tmp_path):
    rows, route = crossing(0, range(101), east=5e3), line((0.0, 0.0, 0.0, 9000.0))
    figures, _ = studied(tmp_path, rows, route, scripted([(10, 30)]))
    assert figures.manoeuvring_share == pytest.approx(0.2, abs=0.01)  # to one decision
    assert figures.takeovers_per_hour == pytest.approx(36.0)
    assert figures.furthest_detour_m == pytest.approx(40.0, abs=2.0)
    assert figures.off_route_share == pytest.approx(0.25, abs=0.02)  # then it has rejoined
    assert studied(tmp_path, rows, route, scripted([(10, 30)], change=0.25))[0].takeovers == 0


@pytest.mark.parametrize(
    ("resumes", "threats", "abeam", "takeovers"),
    [
        (13, [], 60, 1),
        (14.4, [], 60, 2),
        (14.4, [(0, 60)], 0, 1),
        (20, [(0, 60)], 0, 2),
        (40, [(0, 60)], 60, 2),
    ],
    ids=["a pause", "all clear", "just passed", "passed", "long quiet"],
)
def test_manoeuvres_join_as_in_the_flight_app(tmp_path, resumes, threats, abeam, takeovers):
    rows = crossing(abeam, range(-abeam, 61 - abeam))
    method = scripted([(10, 12), (resumes, resumes + 2)], threats)
    assert studied(tmp_path, rows, method=method)[0].takeovers == takeovers


def test_each_return_of_an_aircraft_is_a_pass(tmp_path):
    rows = [(t, "a1", 2000.0 * np.cos(t * np.pi / 100), 300.0, -60.0) for t in range(301)]
    figures, _ = studied(tmp_path, rows)
    assert (figures.passes, figures.separation_losses.without_avoidance) == (3, 3)
    assert figures.collisions.without_avoidance == 0


def test_a_pass_that_two_sorties_share_counts_once(tmp_path):
    figures, _ = studied(tmp_path, crossing(1055, range(-55, 40)), minutes=1.0)
    assert (figures.sorties, figures.passes, figures.collisions.with_avoidance) == (2, 1, 1)
    assert (figures.losses[0].time, figures.losses[0].sudden) == (pytest.approx(1055), False)


def test_there_is_no_path_across_a_gap(tmp_path):
    figures, _ = studied(tmp_path, crossing(40, [*range(-40, -20), *range(20, 40)]))
    assert (figures.passes, figures.losses) == (2, [])
    figures, _ = studied(tmp_path, crossing(40, [*range(-40, -20), *range(5, 40)]))
    assert [loss.sudden for loss in figures.losses] == [True, True]


def test_the_avoider_removes_a_collision_whatever_the_workers(tmp_path):
    rows = crossing(1.7e9, range(-70, 11), name="drone", speed=8.0)
    options = {"method": METHODS["constant-velocity"], "minutes": 1.0}
    figures, _ = studied(tmp_path, rows, **options)
    assert (figures.collisions.without_avoidance, figures.collisions.with_avoidance) == (1, 0)
    assert figures.takeovers >= 1
    with workers(None, 2) as pool:
        assert studied(tmp_path, rows, pool=pool, **options)[0] == figures


def test_files_of_every_form_meet_in_the_frame_of_the_mission(tmp_path):
    rows, other = crossing(40, east=300.0), LocalFrame(47.01, 8.02, 350.0)
    moved = [(t, name, *other.to_local(*HOME.to_geodetic(p))) for t, name, *p in rows]
    files = [
        geodetic(tmp_path / "a.csv", rows),
        geodetic(tmp_path / "b.csv", rows[30:]),
        written(tmp_path / "c.csv", moved),
    ]
    plan = read_plan(mission(tmp_path / "m.txt", (16, (0, 0, -60))))
    for stretch in read_traffic(files, other, plan).stretches:
        assert stretch.reports[-1].position == pytest.approx(rows[-1][2:], abs=0.01)
    assert "taken as metres from home" in read_traffic(files, None, plan).notes[0]
    with pytest.raises(InputError, match=r"a\.csv: .* give --home"):
        read_traffic(files)


def test_altitudes_need_a_datum(tmp_path):
    sea = geodetic(tmp_path / "a.csv", crossing(40))
    plan = read_plan(mission(tmp_path / "m.txt", (16, (0, 0, -60)), home=LocalFrame(47, 8, 0)))
    with pytest.raises(InputError, match="does not say how high home is"):
        read_traffic([sea], None, plan)
    assert read_traffic([sea], HOME, plan).stretches[0].reports[0].position[2] == -60.0
    above = read_traffic([geodetic(tmp_path / "b.csv", crossing(40), "t,id,lat,lon,height")], HOME)
    assert above.stretches[0].reports[0].position[2] == -460.0
    assert "taken as above home" in above.notes[0]


def test_a_log_is_heard_as_recorded_with_its_quiet_time(tmp_path):
    recorder = Recorder(Config(recording={"directory": tmp_path}))
    for now, home in ((100.0, HOME), (110.0, LocalFrame(47.0, 8.0, 420.0))):
        recorder.write("start", now, {"seed": 0, "home": vars(home)})
        report = {"id": "a1", "time": now + 1, "position": (9, 0, -60), "velocity": (5, 0, 0)}
        recorder.write("report", now + 1, report | {"altitude_known": now == 100.0})
    recorder.write("timing", 136.0, {"gap": 0.0, "busy": 0.0})
    recorder.close()
    indoors = Recorder(Config(recording={"directory": tmp_path}))
    indoors.write("timing", 1.0, {"gap": 0.0, "busy": 0.0})
    indoors.close()
    assert "never had a position" in read_traffic([tmp_path]).notes[0]
    heard = []

    class Listener(Baseline):
        def hear(self, now, detections, scans):
            heard.extend(each.report for each in detections)

        def decide(self, ownship, v_des, airspace):
            assert bool(heard) == (ownship.time > 1.39)
            return super().decide(ownship, v_des, airspace)

    stretches = read_traffic([tmp_path], kind="drone").stretches
    assert study(stretches, HOVER, Method(Listener), Config())[0].hours == pytest.approx(0.01)
    assert heard[0] == Report("a1", 1.0, (9, 0, -60), (5, 0, 0), "drone")
    assert (*heard[1].position, *heard[1].velocity) == pytest.approx((9, 0, -80, 5, 0, 0), abs=1e-4)
    assert "no altitude" in " ".join(doubts(stretches, HOVER, Config()))


def test_a_mission_keeps_its_speeds_and_stays_in_the_air(tmp_path):
    items = (22, (0, 0, -30)), (16, (90, 0, -40)), (178, (1, 8, -1)), (21, (90, 50, 0))
    plan = read_plan(mission(tmp_path / "m.txt", *items))
    route = of_mission(plan)
    np.testing.assert_allclose(route.points, [(0, 0, -30), (90, 0, -40), (90, 50, -40)], atol=0.01)
    assert (route.speeds, of_mission(plan, 3.0).speeds) == ((5.0, 8.0), (3.0, 3.0))


def test_what_would_make_a_site_look_safe_is_refused_or_noted(tmp_path):
    def doubted(rows):
        stretches = read_traffic([written(tmp_path / "a.csv", rows)]).stretches
        return " ".join(doubts(stretches, HOVER, Config()))

    assert doubted(crossing(40)) == ""
    unnamed = written(tmp_path / "b.csv", [(0, 0, 0, -60), (1, 9, 0, -60)], "t,north,east,down")
    assert "no id column" in read_traffic([unnamed]).notes[0]
    assert "far below home" in doubted(crossing(40, down=300.0))
    assert "no path between them" in doubted(crossing(0, [0, 60, 120]))
    with pytest.raises(InputError, match="90 km from the route"):
        doubted(crossing(40, east=9e4))
    with pytest.raises(InputError, match="nothing for 48 hours after t = 1"):
        doubted(crossing(0, [0, 1, 172_801]))
    with pytest.raises(InputError, match="less than a second"):
        doubted(crossing(0, [0]))


def test_the_command_takes_negative_coordinates_and_draws(tmp_path):
    file = written(tmp_path / "a.csv", crossing(40, east=-700.0))
    plot = tmp_path / "site.png"
    options = "--method", "none", "--workers", "1", "--plot", plot
    result = cli_json("npvo-sitl", "site", file, "--line", "-100,-500,-100,-900", *options)
    assert result["route"] == [[-100, -500, -60], [-100, -900, -60]]
    assert result["collisions"] == {"with_avoidance": 1, "without_avoidance": 1}
    assert plot.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"line": "1,2,3"}, "--line must be the numbers"),
        ({"height": -60.0}, "outside airspace.floor"),
        ({"mission": "m.plan", "line": "0,0,1,1"}, "leave out --line"),
        ({"home": "147,8,0"}, "not a latitude"),
        ({"speed": 0.0}, "--speed must be above 0"),
        ({"sortie": float("nan")}, "--sortie must be"),
        ({"method": "defualt"}, "did you mean 'default'"),
    ],
)
def test_a_wrong_option_is_named(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        command([tmp_path / "a.csv"], plot=tmp_path / "site.png", **options)


def test_real_traffic_and_a_real_fence(shared_data):
    stretches = read_traffic([shared_data / "airfield" / "airfield_04.csv"]).stretches
    outside, _ = study(stretches, line((-3500, 500, -3500, 900)), METHODS["none"], Config())
    runway, _ = study(stretches, line((0, 0, 0, 400)), METHODS["none"], Config())
    assert outside.separation_losses.without_avoidance == 0
    assert runway.separation_losses.without_avoidance > 0
    fenced = with_fence(Config(), read_plan(shared_data / "captures" / "qgc_geofence.plan"))
    with pytest.raises(InputError, match="breaks the geofence"):
        check_route(line((0, 0, 9000, 0)), fenced)


def test_advisories_are_counted_and_timed_against_the_takeover(tmp_path):
    rows = [f"{t},{9000 - 50 * t},0,-60,plane" for t in range(0, 130)]
    (path := tmp_path / "a.csv").write_text("\n".join(["t,north,east,down,id", *rows]))
    early = cli_json("npvo-sitl", "site", path, "--workers", 1)
    assert (early["advisories"], early["advisory_lead"]["in_time_share"]) == (1, 1.0)
    assert 40.0 < early["advisory_lead"]["median_s"] < 90.0
    assert early["advisories_per_hour"] == pytest.approx(3600.0 / 129.0)
