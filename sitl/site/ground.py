"""Puts the configured terrain under the route that is studied."""

from companion.config import Config
from companion.errors import InputError
from companion.geodesy import LocalFrame
from companion.ground.area import area_about
from companion.ground.coverage import clearance, coverage
from companion.ground.loader import open_model
from companion.planning.terrain import Terrain
from sitl.site.route import Route


def terrain_under(
    route: Route, home: LocalFrame | None, config: Config
) -> tuple[Terrain | None, list[str]]:
    """The grid, if the settings name a file; and notes for the operator."""
    if (model := open_model(config)) is None:
        return None, []
    if home is None:
        raise InputError(
            "airspace.terrain cannot be placed, because nothing says where home is; "
            "give --home LAT,LON,ALT, or --flat for level ground"
        )
    if (grid := model.grid(home, area_about(route.points, config))) is None:
        raise InputError(
            f"airspace.terrain has no height at home ({home.latitude:.6f}, {home.longitude:.6f}); "
            "check home and the model, or give --flat for level ground"
        )
    findings = (
        coverage(config, grid, route.points, "the route"),
        clearance(config, grid, route.points),
    )
    return grid, [f"{f.name.capitalize()}: {f.detail}." for f in findings if f.level != "ok"]
