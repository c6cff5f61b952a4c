"""Draws the aircraft and their ellipsoids in Foxglove's own schemas, which are east-north-up."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

SCHEMA_NAMES = {"scene": "foxglove.SceneUpdate", "transform": "foxglove.FrameTransform"}
FRAME = "home"
DRAWING_LIFETIME = {"sec": 1, "nsec": 500_000_000}
OWN = (0.1, 0.5, 1.0)
THREAT = (1.0, 0.2, 0.1)
TRAFFIC = (1.0, 0.7, 0.1)
MARKER = {"drone": 2.0, "crewed": 15.0}  # m
UPRIGHT = {"x": 0.0, "y": 0.0, "z": 0.0, "w": 1.0}
_SWAP = np.array([[0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, -1.0]])


def drawings(stamp: int, forecasts: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The messages, by topic, that draw one `forecasts` entry."""
    when = dict(zip(("sec", "nsec"), divmod(stamp, 10**9), strict=True))
    own = forecasts["ownship"]["position"]
    entities = [_entity(when, "ownship", "ownship", own, MARKER["drone"], OWN, [])]
    for aircraft in forecasts["aircraft"]:
        colour = THREAT if aircraft["id"] in forecasts["threats"] else TRAFFIC
        ellipsoids = _ellipsoids(aircraft["centers"][3::3], aircraft["shapes"][3::3], colour)
        place = aircraft["centers"][0]
        size = MARKER[aircraft["kind"]]
        entities.append(
            _entity(
                when,
                f"traffic {aircraft['id']}",
                aircraft["label"],
                place,
                size,
                colour,
                ellipsoids,
            )
        )
    return {
        "scene": {"deletions": [], "entities": entities},
        "transform": {
            "timestamp": when,
            "parent_frame_id": FRAME,
            "child_frame_id": "ownship",
            "translation": _xyz(_SWAP @ own),
            "rotation": UPRIGHT,
        },
    }


def schema(topic: str, example: dict[str, Any]) -> dict[str, Any]:
    """A JSON Schema inferred from a topic's first message, which is all that Foxglove needs."""
    if topic == "scene":  # the first scene may hold no ellipsoid, but every entity has one shape
        example = example | {"entities": example["entities"][:1]}
    return _schema(example)


def _schema(value: Any) -> dict[str, Any]:
    if isinstance(value, dict):
        return {
            "type": "object",
            "properties": {key: _schema(inner) for key, inner in value.items()},
        }
    if isinstance(value, list | tuple):
        return {"type": "array", "items": _schema(value[0] if value else {})}
    return {
        "type": "boolean"
        if isinstance(value, bool)
        else "number"
        if isinstance(value, int | float)
        else "string"
    }


def _xyz(values: Any) -> dict[str, float]:
    return {axis: round(float(value), 2) for axis, value in zip("xyz", values, strict=True)}


def _colour(colour: Sequence[float], opacity: float) -> dict[str, float]:
    return dict(zip("rgba", (*colour, opacity), strict=True))


def _ellipsoids(centers: Any, shapes: Any, colour: Sequence[float]) -> list[dict[str, Any]]:
    variances, axes = np.linalg.eigh(_SWAP @ np.array(shapes) @ _SWAP)
    right_handed = axes * np.sign(np.linalg.det(axes))[:, None, None]
    turns = Rotation.from_matrix(right_handed).as_quat().round(4).tolist()
    places = (centers @ _SWAP).tolist()
    sizes = (2.0 * np.sqrt(np.abs(variances))).tolist()
    return [
        {
            "pose": {"position": _xyz(place), "orientation": dict(zip("xyzw", turn, strict=True))},
            "size": _xyz(size),
            "color": _colour(colour, 0.12),
        }
        for place, turn, size in zip(places, turns, sizes, strict=True)
    ]


def _entity(
    when: dict[str, int],
    name: str,
    label: str,
    place: Sequence[float],
    size: float,
    colour: Sequence[float],
    ellipsoids: list[dict[str, Any]],
) -> dict[str, Any]:
    pose = {"position": _xyz(_SWAP @ place), "orientation": UPRIGHT}
    text = {
        "pose": pose,
        "billboard": True,
        "font_size": 12.0,
        "scale_invariant": True,
        "text": label,
    }
    unused = ("metadata", "arrows", "cubes", "cylinders", "lines", "triangles", "models")
    return {
        "timestamp": when,
        "frame_id": FRAME,
        "id": name,
        "lifetime": DRAWING_LIFETIME,
        "frame_locked": False,
        "spheres": [
            {"pose": pose, "size": _xyz((size,) * 3), "color": _colour(colour, 1.0)},
            *ellipsoids,
        ],
        "texts": [text | {"color": _colour(colour, 1.0)}],
        **{key: [] for key in unused},
    }
