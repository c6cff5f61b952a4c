"""Short flights on the bench, for the tests of faults, failsafes, take-offs and landings."""

from sitl.testing import Item

TAKE_OFF = Item("NAV_TAKEOFF", position=(0, 0, -30))
MISSION = [TAKE_OFF, (220, 0, -30)]
# A dodge then lasts long enough for a fault to fall in it, and is still quick to fly.
SMALL = {
    "separation_horizontal": 90,
    "collision_horizontal": 40,
    "separation_vertical": 100,
    "horizon": 25,
}
CONFIG = {"crewed": SMALL}


async def into_a_dodge(bench, seconds=30):
    bench.meet("helicopter", seconds, kind="crewed", speed=20, bearing=90)
    await bench.until("a takeover", lambda: bench.vehicle.app_in_control)
    await bench.sleep(1.5)


async def to_the_end(bench):
    await bench.until("the mission's end", lambda: bench.mission_completed, 300)


async def to_the_ground(bench):
    await bench.until("the landing", lambda: not bench.vehicle.armed, 300)


def said(bench, words):
    return [alert for alert in bench.alerts if words in alert.text]
