"""Starts a mission on the bench, and interrupts it."""

from sitl.testing import Item


def take_off(height):
    return Item("NAV_TAKEOFF", position=(0, 0, -height))


async def airborne(bench, height, *items, **conditions):
    await bench.start([take_off(height), *items], **conditions)
    await bench.take_off()


async def hand_back(bench, timeout=120):
    await bench.until("a takeover", lambda: bench.takeovers, timeout)
    await bench.until("the hand-back", lambda: not bench.vehicle.app_in_control, timeout)
