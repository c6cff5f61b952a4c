"""The commands that put back what PX4 forgets on leaving a mode."""

from companion.geodesy import LocalFrame
from companion.px4 import protocol
from companion.px4.forms import Form
from companion.px4.message import Message
from companion.px4.modes import Mode
from companion.px4.progress import MavCmd
from companion.px4.protocol import Command, Commands
from companion.px4.route import Route
from companion.px4.state import VehicleState

# DO_CHANGE_SPEED's type
AIRSPEED = 0
GROUND_SPEED = 1
UNCHANGED = -1.0  # as a parameter of a command
CAMERA_COMPONENT = 100
LOCATED = (MavCmd.ROI_LOCATION, MavCmd.ROI)  # these name a place on the Earth
STAY_PAUSED = (MavCmd.TRIGGER_BY_INTERVAL, MavCmd.TRIGGER_CONTROL)  # these do not end PX4's pause


def speed(route: Route, system: int) -> Message:
    """Returns the command for the speed of a mission or a return."""
    kind = AIRSPEED if route.next.form is Form.WING else GROUND_SPEED
    return Commands(system).command(Command.CHANGE_SPEED, kind, route.next.speed, UNCHANGED)


def goto(frame: LocalFrame, route: Route, system: int, usual_orbit: float) -> Message:
    """Returns the command for Hold's goal, speed and heading, or orbit. It also chooses Hold."""
    goal = route.last
    if goal.orbit not in (0.0, usual_orbit):
        return Commands(system).orbit(*frame.to_geodetic(goal.position), goal.orbit)
    return Commands(system).reposition(*frame.to_geodetic(goal.position), goal.speed, goal.heading)


def aiming(vehicle: VehicleState, route: Route, system: int, component: int) -> list[Message]:
    """Returns the commands that turn the nose and the gimbal as the mission had them.

    `system` and `component` are the app's own ids.
    """
    commands = Commands(system)
    mission = vehicle.setup.mission
    progress = route.next.progress
    if route.mode is not Mode.MISSION or mission is None or progress is None:
        return []
    orders: list[Message] = []
    aim = None if progress.aim is progress.region else progress.aim
    for item in filter(None, (progress.region, aim, progress.gimbal_owner)):
        if item["command"] == MavCmd.GIMBAL_PITCH_YAW:  # obeyed only from whoever has control
            orders.append(_give_gimbal_to(commands, component))
            orders.append(_as_command(commands, item))
            orders.append(_give_gimbal_to(commands, protocol.AUTOPILOT_COMPONENT))
        elif item["command"] in LOCATED and item["frame"] != protocol.MISSION_FRAME:
            orders.append(commands.at_place(item, mission.altitude_of(item)))
        else:
            orders.append(_as_command(commands, item))
    return orders


def starting_camera(trigger: Message, system: int) -> list[Message]:
    """Returns the commands that go on with the pictures which that item began."""
    commands = Commands(system)
    unpause = commands.command(MavCmd.TRIGGER_CONTROL, UNCHANGED, 0.0, 0.0)
    return [_as_command(commands, trigger), *[unpause] * (trigger["command"] in STAY_PAUSED)]


def stopping_camera(trigger: Message, system: int) -> list[Message]:
    """Returns the command with which PX4 itself stops those pictures on leaving a mission."""
    commands = Commands(system)
    if trigger["command"] == MavCmd.START_CAPTURE:
        return [_to_camera(commands.command(MavCmd.STOP_CAPTURE), trigger)]
    return [commands.command(MavCmd.TRIGGER_CONTROL, UNCHANGED, 0.0, 1.0)]


def _give_gimbal_to(commands: Commands, component: int) -> Message:
    return commands.command(
        MavCmd.GIMBAL_CONFIGURE, commands.system, component, UNCHANGED, UNCHANGED
    )


def _as_command(commands: Commands, item: Message) -> Message:
    """PX4 would divide the x and y of a COMMAND_INT by 1e7, so this is a COMMAND_LONG."""
    keys = "param1", "param2", "param3", "param4", "x", "y", "z"
    order = commands.command(item["command"], *(item[key] for key in keys))
    return _to_camera(order, item) if item["command"] == MavCmd.START_CAPTURE else order


def _to_camera(order: Message, capture: Message) -> Message:
    camera = round(capture["param1"] or 0.0) or CAMERA_COMPONENT
    return Message(order.name, order.fields | {"target_component": camera})
