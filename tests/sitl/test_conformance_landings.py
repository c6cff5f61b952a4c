"""Holds the stand-in's take-offs, landings and returns to PX4's, as test_conformance.py does."""

import math
from itertools import groupby
from statistics import fmean

import pytest

from companion.px4 import protocol
from companion.px4.modes import Mode
from companion.px4.protocol import Command
from sitl.scenarios.items import MavCmd
from sitl.standin import authorisation
from sitl.testing import Item
from tests.sitl.listening import listen, listen_onboard

pytestmark = pytest.mark.both_autopilots

NO_AVOIDANCE = {"flight": {"mode": "advise"}}
TAKE_OFF = Item("NAV_TAKEOFF", position=(0, 0, -10))
LOW_RETURN = {"RTL_RETURN_ALT": 10}
SEA_LEVEL = 489.4  # m below the simulators' home
DENIED = 2  # MAV_RESULT


async def phase(bench, name):
    await bench.until(f"the phase {name}", lambda: bench.vehicle.phase == name)


async def below(bench, height):
    await bench.until(f"{height} m", lambda: bench.vehicle.height < height)


def at_height(bench, height):
    return next(sample for sample in bench.track if sample.height > height)


def climb_rate(bench, low, high):
    return fmean(-sample.velocity[2] for sample in bench.track if low < sample.height < high)


def away(position, north, east):
    return math.dist(position[:2], (north, east))


async def test_takeoff_mode_climbs_slowly_only_at_first_and_ends_in_hold(bench):
    await bench.start(config=NO_AVOIDANCE, parameters={"MPC_TKO_SPEED": 1.5})
    await bench.take_off(height=30)
    assert climb_rate(bench, 3, 9) == pytest.approx(1.5, abs=0.3)
    assert climb_rate(bench, 14, 24) == pytest.approx(2.7, abs=0.6)
    high = at_height(bench, 20)
    assert (high.mode, high.phase) == ("takeoff", "taking-off")
    assert high.target == pytest.approx((0, 0, -30), abs=1.5)
    await bench.sleep(3)
    assert (bench.vehicle.mode, bench.vehicle.phase) == ("hold", "in-air")
    assert bench.vehicle.height == pytest.approx(30, abs=1.5)


async def test_takeoff_mode_forgets_its_height_and_land_mode_its_place(bench):
    await bench.start(config=NO_AVOIDANCE)
    await bench.take_off(height=40, wait=False)
    assert bench.vehicle.height < 4
    await bench.until("5 m", lambda: bench.vehicle.height > 5)
    await bench.offboard(velocity=(0, 0, 0))
    await bench.sleep(3)
    assert bench.vehicle.phase == "in-air"
    left_at = bench.vehicle.height
    station = bench._stage.own
    station.send(station.ground.requests.commands.set_mode(Mode.TAKEOFF))
    await bench.until("Takeoff", lambda: bench.vehicle.mode == "takeoff", 2)
    await bench.sleep(0.6)
    assert bench.vehicle.phase == "in-air"
    await bench.until("Hold", lambda: bench.vehicle.mode == "hold", 10)
    await bench.sleep(2)
    assert bench.vehicle.height - left_at == pytest.approx(2.5, abs=1.0)
    await bench.set_mode("land")
    await bench.sleep(1.5)
    assert bench.vehicle.phase == "landing"
    assert bench.vehicle.target[2] == pytest.approx(SEA_LEVEL, abs=2)
    await bench.offboard(velocity=(0, 4, 0))
    await bench.sleep(3)
    await bench.set_mode("land")
    await bench.until("the landing", lambda: not bench.vehicle.armed)
    assert bench.vehicle.position[1] > 10


async def test_a_missions_climb_resumes_where_it_is_and_its_landing_at_its_place(bench):
    mission = [Item("NAV_TAKEOFF", position=(0, 0, -16)), Item("NAV_LAND", position=(15, 0, 0))]
    await bench.start(mission, config=NO_AVOIDANCE)
    await bench.take_off(wait=False)
    await bench.until("4 m", lambda: bench.vehicle.height > 4)
    assert bench.vehicle.phase == "taking-off"
    assert bench.vehicle.target == pytest.approx((0, 0, -16), abs=1.5)
    await bench.offboard(position=(0, 10, -6))
    await bench.sleep(5)
    await bench.set_mode("mission")
    await bench.until("the climb", lambda: bench.vehicle.height > 13)
    assert away(bench.vehicle.position, 0, 10) < 2.5
    as_take_off = bench._stage.own.record.version < (1, 15)
    assert bench.vehicle.phase == ("taking-off" if as_take_off else "in-air")
    await phase(bench, "landing")
    await below(bench, 12)
    assert bench.vehicle.target == pytest.approx((15, 0, 0), abs=1.5)
    assert 1 in bench._stage.own.record.reached
    await bench.offboard(position=(15, 15, -8))
    await bench.sleep(6)
    await bench.set_mode("mission")
    await bench.sleep(1)
    await phase(bench, "landing")
    assert away(bench.vehicle.position, 15, 0) < 3
    assert bench.vehicle.height == pytest.approx(8, abs=1.5)


async def test_a_delivery_lands_releases_and_flies_on(bench):
    delivery = [
        Item("NAV_TAKEOFF", position=(0, 0, -6)),
        Item("NAV_LAND", position=(15, 0, 0)),
        Item("DO_GRIPPER"),
        (15, 40, -15),
    ]
    await bench.start(delivery, config=NO_AVOIDANCE)
    await bench.take_off()
    await bench.until("the mission's end", lambda: bench.mission_completed)
    record = bench._stage.own.record
    flight = [sample for sample in bench.track if sample.time >= at_height(bench, 1).time]
    assert all(sample.armed for sample in flight)
    phases = [name for name, _ in groupby(sample.phase for sample in flight)]
    again = ["taking-off"] if record.version < (1, 15) else []
    assert phases == ["taking-off", "in-air", "landing", "on-ground", *again, "in-air"]
    down = [sample.time for sample in flight if sample.height < 0.3]
    if record.version >= (1, 15):  # v1.14 does not show the release on the link
        ((released, command),) = record.actions
        assert command == MavCmd.DO_GRIPPER
        assert record.sample_at(released).position == pytest.approx((15, 0, 0), abs=1.5)
        assert released - down[0] == pytest.approx(4.8, abs=1.5)
        assert down[-1] - down[0] == pytest.approx(8.0, abs=2.0)
    halfway = next(sample for sample in flight if sample.position[1] > 20)
    assert halfway.height == pytest.approx(15 if again else 7.5, abs=2.5)


async def test_each_return_chooses_the_nearest_of_home_and_the_rally_points(bench):
    rally = [(60, 20, 0)]
    mission = [TAKE_OFF, (200, 0, -10)]
    await bench.start(mission, config=NO_AVOIDANCE, parameters=LOW_RETURN, rally=rally)
    await bench.take_off()
    await bench.until("15 m north", lambda: bench.vehicle.position[0] > 15)
    await bench.set_mode("return")
    await bench.sleep(2.5)
    assert away(bench.vehicle.target, 0, 0) < 2
    await bench.offboard(position=(45, 0, -10))
    await bench.until("42 m north", lambda: bench.vehicle.position[0] > 42)
    await bench.set_mode("return")
    await phase(bench, "landing")
    await below(bench, 6)
    assert bench.vehicle.target == pytest.approx(rally[0], abs=1.5)
    await bench.offboard(position=(60, 26, -3))
    await bench.sleep(5)
    await bench.set_mode("return")
    resumed = bench.time
    await bench.sleep(1)
    await phase(bench, "landing")
    highest = max(sample.height for sample in bench.track if sample.time > resumed)
    assert highest == pytest.approx(6, abs=1.5)  # within the cone, as high as it is far


async def test_a_return_to_a_landing_pattern_starts_it_again_after_offboard(bench):
    pattern = [
        Item("DO_LAND_START"),
        (20, 0, -10),
        (20, 40, -10),
        Item("NAV_LAND", position=(40, 40, 0)),
    ]
    mission = [TAKE_OFF, (-200, 0, -10), *pattern]
    await bench.start(mission, config=NO_AVOIDANCE, parameters=LOW_RETURN | {"RTL_TYPE": 1})
    await bench.take_off()
    await bench.set_mode("return")
    await bench.until("the second leg", lambda: bench.vehicle.position[1] > 12)
    assert bench.vehicle.target == pytest.approx((20, 40, -10), abs=1.5)
    await bench.offboard(velocity=(0, 0, 0))
    await bench.sleep(1)
    await bench.set_mode("return")
    await bench.until("the pattern's start", lambda: away(bench.vehicle.position, 20, 0) < 3, 20)
    await phase(bench, "landing")
    assert away(bench.vehicle.position, 40, 40) < 3


async def test_arming_waits_for_the_authoriser(bench):
    authoriser = {"COM_ARM_AUTH_REQ": 1, "COM_ARM_AUTH_ID": 255}
    await bench.start(config=NO_AVOIDANCE, parameters=authoriser)
    station = bench._stage.own
    commands = station.ground.requests.commands
    requests = listen(bench, "COMMAND_LONG")
    onboard = listen_onboard(bench, "COMMAND_LONG")
    acknowledgements = listen(bench, "COMMAND_ACK")

    def asked(messages):
        """PX4 repeats a command that nobody answers, which is no new request."""
        first = (each for each in messages if not each["confirmation"])
        return [each for each in first if each["command"] == authorisation.REQUEST]

    def results():
        return [each["result"] for each in acknowledgements if each["command"] == Command.ARM]

    async def arm(answer):
        """Returns the result of the command to arm, and how often the authoriser was asked."""
        await bench.sleep(5)  # PX4 reports its checks at most every 2 s
        requests.clear()
        acknowledgements.clear()
        station.send(commands.command(Command.ARM, 1))
        answered = 0
        end = bench.time + 5
        while not results() and bench.time < end:
            await bench.sleep(0.05)
            if answer is not None and len(asked(requests)) > answered:
                answered += 1
                fields = {"command": authorisation.REQUEST, "result": answer, "result_param2": 5}
                station.send(commands.to_autopilot("COMMAND_ACK", **fields))
        return results(), len(asked(requests))

    assert await arm(None) == ([protocol.REJECTED], 2)
    assert await arm(DENIED) == ([protocol.REJECTED], 2)
    assert not bench.vehicle.armed
    assert await arm(protocol.ACCEPTED) == ([protocol.ACCEPTED], 1)
    await bench.until("the arming", lambda: bench.vehicle.armed, 2)
    assert {each["target_system"] for each in asked(onboard)} == {255}


async def test_the_wind_moves_the_air_the_way_that_was_asked(bench):
    """At full tilt, the drag of PX4's simulator leaves little speed against the wind."""
    await bench.start(config=NO_AVOIDANCE, wind=(6, 0))
    await bench.take_off(height=8)
    await bench.offboard(velocity=(-8, 0, 0))
    await bench.sleep(6)
    assert bench.vehicle.speed < 5.5
    await bench.offboard(velocity=(8, 0, 0))
    await bench.sleep(8)
    assert bench.vehicle.speed > 6.3
