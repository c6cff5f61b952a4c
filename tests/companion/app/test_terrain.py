import json
import math
from concurrent.futures import Future
from dataclasses import replace

import numpy as np
import pytest

from companion.config import Config
from companion.errors import InputError
from companion.geodesy import LocalFrame
from companion.ground import coverage
from companion.ground.area import Area
from companion.ground.loader import NO_HOME, UNREADABLE, TerrainLoader
from companion.pipeline import Inputs
from companion.planning.terrain import ground
from companion.px4.message import Message
from companion.px4.mission import Mission
from companion.recording.inputs import InputReader, InputWriter
from companion.recording.reader import Log
from companion.recording.replay import compare
from companion.runtime.surroundings import Surroundings
from companion.runtime.workers import complete
from sitl.bench.apps import InProcessApp
from sitl.site.ground import terrain_under
from sitl.site.loading import check_route
from sitl.site.route import line
from tests.helpers import Rig, cli, exchange, hovering_stand_in
from tests.home import HOME

rasterio = pytest.importorskip("rasterio")

from companion.ground.elevation import Elevation  # noqa: E402

LOCAL = f"+proj=aeqd +lat_0={HOME.latitude} +lon_0={HOME.longitude} +datum=WGS84"
NEAR = Area(-900.0, 900.0, -900.0, 900.0)


def raster(path, heights, cell=50.0, corner=(-2025.0, 2025.0), crs=LOCAL, unit=None):
    transform = rasterio.Affine(cell, 0.0, corner[0], 0.0, -cell, corner[1])
    rows, columns = heights.shape
    with rasterio.open(
        path, "w", "GTiff", columns, rows, 1, crs, transform, "float32", nodata=-1.0
    ) as file:
        file.write(heights.astype("float32"), 1)
        if unit:
            file.units = (unit,)
    return str(path)


def slope():
    """It rises 1 in 10 to the east, and home is the middle pixel."""
    return np.tile(300.0 + 5.0 * np.arange(81), (81, 1))


def over(path):
    return Config(airspace={"terrain": str(path)})


@pytest.fixture
def hill(tmp_path):
    return raster(tmp_path / "hill.tif", slope())


@pytest.fixture(scope="module")
def vehicle():
    return Rig().run(1.0).status.vehicle


def with_mission(vehicle, *places):
    items = []
    for place in places:
        latitude, longitude, _ = vehicle.frame.to_geodetic(place)
        fields = {"x": round(latitude * 1e7), "y": round(longitude * 1e7), "z": -place[2]}
        items.append(Message("MISSION_ITEM_INT", fields | {"command": 16, "frame": 6}))
    mission = Mission(items, vehicle.frame, vehicle.home)
    return vehicle._replace(setup=replace(vehicle.setup, mission=mission))


class Jobs(list):
    def __call__(self, work):
        self.append((Future(), work))
        return self[-1][0]

    def finish(self):
        complete(*self.pop())


@pytest.mark.parametrize(("unit", "base", "rise"), [(None, 0.0, 50.0), ("ft", 1100.0, 15.24)])
def test_heights_count_from_home_in_the_files_unit(tmp_path, unit, base, rise):
    grid = Elevation(raster(tmp_path / "a.tif", base + slope(), unit=unit)).grid(HOME, NEAR)
    assert grid.cell <= 50.0
    assert ground(grid, 0.0, 0.0) == pytest.approx(0.0, abs=0.01)
    assert ground(grid, 300.0, 500.0) == pytest.approx(rise, abs=0.2)


def test_a_file_in_feet_that_does_not_say_so_is_not_used_and_fails_doctor(tmp_path, vehicle):
    config, jobs = over(raster(tmp_path / "a.tif", slope() / 0.3048)), Jobs()
    loader = TerrainLoader(config, jobs)
    loader.follow(vehicle)
    jobs.finish()
    assert (loader.take(), loader.fault) == (None, "no terrain: wrong height at home")
    (finding,) = Surroundings(config, loader).of_terrain(vehicle)
    assert finding.level == "fail"
    assert "home at 1640 m, and the autopilot at 489 m; they seem to be in feet" in finding.detail


def test_no_height_is_made_up_beside_a_void_or_beyond_the_edge(tmp_path):
    heights = slope()
    heights[30, 40] = -1.0  # 500 m north
    model = Elevation(raster(tmp_path / "a.tif", heights))
    grid = model.grid(HOME, Area(-3000.0, 3000.0, -3000.0, 3000.0))
    assert all(math.isnan(ground(grid, north, 0.0)) for north in (460.0, 500.0, 540.0, 2040.0))
    assert ground(grid, 600.0, 0.0) == pytest.approx(0.0, abs=0.2)
    assert model.grid(LocalFrame(*HOME.to_geodetic((500.0, 0.0, 0.0))), NEAR) is None


def test_tiles_join_across_the_date_line(tmp_path):
    raster(tmp_path / "w.tif", slope()[:, :40], 0.001, (179.96, 0.04), "EPSG:4326")
    raster(tmp_path / "e.tif", slope()[:, 40:], 0.001, (-180.0, 0.04), "EPSG:4326")
    grid = Elevation(str(tmp_path)).grid(LocalFrame(0.0, 179.999, 500.0), NEAR)
    assert np.isfinite(grid.heights).all()
    assert ground(grid, 0.0, 556.6) == pytest.approx(25.0, abs=0.2)


def test_an_srtm_tile_and_its_voids(tmp_path):
    heights = np.full((1201, 1201), 400, ">i2")
    heights[594], heights[606] = 450, -32768  # 556 m north and south
    heights.tofile(tmp_path / "N47E008.hgt")
    grid = Elevation(str(tmp_path)).grid(LocalFrame(47.5, 8.5, 400.0), NEAR)
    assert ground(grid, 556.0, 0.0) > 40.0
    assert math.isnan(ground(grid, -556.0, 0.0))


def test_a_coarser_grid_keeps_the_highest_ground_and_the_voids(tmp_path, monkeypatch):
    monkeypatch.setattr("companion.ground.elevation.NODES", 40)
    heights = np.full((1001, 1001), 500.0)
    heights[333, 777], heights[700, 200] = 580.0, -1.0
    grid = Elevation(raster(tmp_path / "a.tif", heights, 2.0, (-1001.0, 1001.0))).grid(HOME, NEAR)
    assert ground(grid, 334.0, 554.0) == pytest.approx(80.0)
    assert math.isnan(ground(grid, -400.0, -600.0))
    assert ground(grid, 0.0, 0.0) == 0.0


def test_bad_files_are_refused_at_start_up(tmp_path, hill):
    (tmp_path / "text.tif").write_text("not a raster")
    (tmp_path / "cut.tif").write_bytes((tmp_path / "hill.tif").read_bytes()[:9000])
    (tmp_path / "empty").mkdir()
    raster(tmp_path / "nowhere.tif", slope(), crs=None)
    for name in ("missing.tif", "text.tif", "cut.tif", "empty", "nowhere.tif"):
        with pytest.raises(InputError, match=name):
            TerrainLoader(over(tmp_path / name), Jobs())


def test_a_grid_for_an_old_home_is_never_delivered(hill, vehicle):
    loader = TerrainLoader(over(hill), jobs := Jobs())
    moved = vehicle._replace(frame=LocalFrame(0.0, 0.0, 0.0))
    loader.follow(vehicle)
    loader.follow(moved)
    for fault in (None, NO_HOME):
        jobs.finish()
        assert (loader.take(), loader.fault) == (None, fault)
        loader.follow(moved)
    assert not jobs


def test_it_reads_again_for_a_longer_mission_and_after_a_failure(tmp_path, hill, vehicle):
    loader = TerrainLoader(over(hill), jobs := Jobs())
    loader.follow(vehicle)
    jobs.finish()
    assert loader.take() is not None and loader.take() is None
    loader.follow(with_mission(vehicle, (500.0, 0.0, -60.0)))
    assert not jobs
    far = with_mission(vehicle, (6000.0, 0.0, -60.0))
    loader.follow(far)
    (tmp_path / "hill.tif").unlink()
    jobs.finish()
    assert (loader.take(), loader.fault) == (None, UNREADABLE)
    raster(hill, slope())
    loader.follow(far._replace(time=far.time + 31.0))
    jobs.finish()
    grid = loader.take()
    assert grid.north + grid.cell * len(grid.heights) > 6800.0 and loader.fault is None


def test_the_log_keeps_a_grid_exactly(hill):
    grid = Elevation(hill).grid(HOME, Area(-3000.0, 3000.0, -3000.0, 2000.0))
    entry = InputWriter().entry(Inputs(1.0, terrain=grid, terrain_fault=NO_HOME), (), ())
    text = json.dumps(entry | {"now": 1.0}, default=lambda value: value.tolist())
    again = InputReader(over(hill), over(hill)).inputs(json.loads(text))
    assert again.terrain[:3] == grid[:3] and again.terrain_fault == NO_HOME
    assert again.terrain.heights.tobytes() == grid.heights.tobytes()
    assert len(text) < grid.heights.nbytes / 4


@pytest.mark.parametrize(
    ("end", "levels", "words"),
    [
        ((0.0, 300.0), ["ok", "ok"], "30 m above the ground"),
        ((0.0, 800.0), ["ok", "warn"], "20 m below the ground"),
        ((1500.0, 0.0), ["warn", "ok"], "not its detours"),
        ((2500.0, 0.0), ["warn", "ok"], "does not cover"),
    ],
)
def test_doctor_judges_coverage_and_clearance(hill, vehicle, end, levels, words):
    grid = Elevation(hill).grid(HOME, Area(-3000.0, 3000.0, -3000.0, 3000.0))
    vehicle = with_mission(vehicle, (0.0, 0.0, -60.0), (*end, -60.0))
    findings = list(coverage.terrain_findings(over(hill), vehicle, grid, None))
    assert [finding.level for finding in findings] == levels
    assert any(words in finding.detail for finding in findings)


def test_doctor_names_the_rule_without_terrain(vehicle):
    (finding,) = coverage.terrain_findings(Config(), vehicle, None, None)
    assert "30 m below the route" in finding.detail


def test_a_site_study_places_the_terrain_or_refuses(hill):
    route = line((0.0, 700.0, 0.0, 900.0), 150.0)  # above the ceiling only if the ground is level
    grid, notes = terrain_under(route, HOME, over(hill))
    check_route(route, over(hill), grid)
    assert notes == []
    with pytest.raises(InputError, match="above the ground"):
        check_route(line((0.0, 0.0, 0.0, 550.0)), over(hill), grid)
    for home, words in ((None, "--home"), (LocalFrame(0.0, 0.0, 0.0), "no height at home")):
        with pytest.raises(InputError, match=words):
            terrain_under(route, home, over(hill))


def test_a_campaign_refuses_a_terrain_file(tmp_path):
    (settings := tmp_path / "a.toml").write_text('[airspace]\nterrain = "hill.tif"\n')
    assert "--flat" in cli("npvo-sitl", "campaign", "--config", settings, code=2).stderr


async def test_a_flight_over_terrain_replays_without_the_file(tmp_path, hill):
    config = over(hill).changed({"recording": {"directory": str(tmp_path / "logs")}})
    app, autopilot = InProcessApp(config), hovering_stand_in()
    for step in range(1, 60):
        await exchange(app, autopilot, step)
    app.close()
    (path,) = app.logs
    (tmp_path / "hill.tif").unlink()
    assert sum("terrain" in entry for _, entry in Log(path).unbroken("tick")) == 1
    replay = compare(Log(path))
    assert replay.same and replay.decisions
