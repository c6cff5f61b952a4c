"""What is done to a rig to give it a plan or a conflict."""

from sitl.simulation import earth
from sitl.standin.streams import GEOID
from tests.companion.traffic.transponders import LEVEL, adsb, approach


def conflict(rig, **fields):
    return approach(rig, LEVEL + GEOID, altitude_type=1, **fields)


def upload(rig, plan, items):
    target = {"target_system": 1, "mission_type": plan}
    rig.hear("MISSION_COUNT", 255, 190, count=len(items), **target)
    for number, item in enumerate(items):
        rig.hear("MISSION_ITEM_INT", 255, 190, seq=number, **item.fields(earth.HOME), **target)


def drone_passes(rig, north=0.0, seconds=25, **more):
    """Head-on through a point at the ownship's level, which it reaches after 10 s."""
    for second in range(seconds):
        fields = {"altitude_type": 1, "emitter_type": 14, "heading": 18000, "hor_velocity": 800}
        adsb(rig, north + 80.0 - 8.0 * second, 0.0, LEVEL + GEOID, **fields | more)
        rig.run(1.0)
