"""Flies a VTOL or a plane on the bench, with a script in the place of the app."""

import cmath
import math

from companion.px4.modes import Mode
from sitl.scenarios.items import take_off_for
from sitl.testing import Item

NO_AVOIDANCE = {"flight": {"mode": "advise"}}
HEIGHT = 40
# PX4's simulated VTOL is slow, so the stand-in's is given the same airspeeds.
AIRSPEEDS = {
    "vtol": {"FW_AIRSPD_MIN": 7, "FW_AIRSPD_TRIM": 10, "FW_AIRSPD_MAX": 12},
    "plane": {"FW_AIRSPD_TRIM": 20},
}
POSITION_AND_VELOCITY = 0x0DC0  # of a setpoint's type mask
ABOVE_SEA = 5  # MAV_FRAME


def at(north, east, height=HEIGHT):
    return north, east, -height


async def ready(bench, airframe, *items, wind=(0, 0), **parameters):
    await bench.start(
        items,
        airframe=airframe,
        config=NO_AVOIDANCE,
        wind=wind,
        parameters=AIRSPEEDS[airframe] | parameters,
    )


async def on_the_wing(bench, airframe, *items, **conditions):
    """Takes off to the north, and returns once the take-off item is over."""
    await ready(bench, airframe, take_off_for(at(120, 0), airframe), *items, **conditions)
    await bench.take_off()
    await item(bench, 1)


async def item(bench, number):
    await bench.until(f"item {number}", lambda: bench.vehicle.item >= number)


async def form(bench, name, timeout=120):
    await bench.until(f"the form {name}", lambda: bench.vehicle.form == name, timeout)


async def steer(bench, course, height, seconds, through=None):
    """Streams the setpoint that the app sends, through the vehicle's own place or a fixed one."""
    station = bench._stage.own
    commands = station.ground.requests.commands
    direction = cmath.rect(1.0, math.radians(course))
    start = bench.time
    asks = bench.vehicle.mode != "offboard"
    while bench.time < start + seconds:
        place = at(*(through or bench.vehicle.position[:2]), height)
        latitude, longitude, altitude = station.ground.frame.encoded(place)
        fields = {"lat_int": latitude, "lon_int": longitude, "alt": altitude}
        fields |= {"vx": direction.real, "vy": direction.imag, "vz": 0.0}
        fields |= {"coordinate_frame": ABOVE_SEA, "type_mask": POSITION_AND_VELOCITY}
        station.send(commands.to_autopilot("SET_POSITION_TARGET_GLOBAL_INT", **fields))
        if asks and bench.time > start + 0.3:
            asks = False
            station.send(commands.set_mode(Mode.OFFBOARD))
        await bench.sleep(0.1)


async def command(bench, name, *parameters):
    """Returns the MAV_RESULT."""
    station = bench._stage.own
    requests = station.ground.requests
    order = requests.commands.command(Item(name).command, *parameters)
    return await bench._stage.outcome(station.run(requests.order(order)))


def since(bench, time):
    return [sample for sample in bench.track if sample.time >= time]


def course_of(sample):
    return math.degrees(math.atan2(sample.velocity[1], sample.velocity[0]))


def off_course(sample, course):
    return abs(math.remainder(course_of(sample) - course, 360.0))


def away(sample, place):
    return math.dist(sample.position[:2], place[:2])


def is_clockwise(sample, centre):
    north, east = (sample.position[axis] - centre[axis] for axis in (0, 1))
    return north * sample.velocity[1] - east * sample.velocity[0] > 0.0
