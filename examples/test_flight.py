"""Two test scripts. Copy this file anywhere and run: pytest test_flight.py [--autopilot px4]"""

from sitl.testing import Bench, Item, Mission

MISSION: Mission = [Item("NAV_TAKEOFF", position=(0, 0, -20)), (150, 0, -20), (150, 40, -20)]


async def test_a_crossing_drone_does_not_change_the_work(bench: Bench) -> None:
    async def flight(bench: Bench) -> None:
        await bench.start(MISSION)
        await bench.take_off()
        bench.meet("crosser", seconds=15, bearing=90)
        await bench.until("the mission's end", lambda: bench.mission_completed)

    result = await bench.compare(flight, takeovers=(1, 3))  # flown without the drone, then with it
    result.assert_passed()


async def test_the_pilot_can_take_over_during_a_manoeuvre(bench: Bench) -> None:
    await bench.start(MISSION)
    await bench.take_off()
    bench.meet("head-on", seconds=15)
    await bench.until("a takeover", lambda: bench.vehicle.app_in_control, timeout=20)

    await bench.set_mode("hold")
    await bench.sleep(5)

    assert bench.vehicle.mode == "hold"
    assert any("overridden" in alert.text for alert in bench.alerts)
