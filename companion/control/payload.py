"""What a mission has told its camera and gimbal, which PX4 forgets on leaving the mission."""

from collections.abc import Sequence

from companion.px4 import protocol
from companion.px4.message import Message
from companion.px4.protocol import Commands
from companion.px4.state import VehicleState

# MAV_CMD
ROI_LOCATION, ROI_NEXT_WAYPOINT, ROI_NONE, ROI_OLD = 195, 196, 197, 201
BY_INTERVAL, START_CAPTURE, STOP_CAPTURE, TRIGGER_CONTROL = 214, 2000, 2001, 2003
TRIGGERS = (protocol.CAMERA_BY_DISTANCE, BY_INTERVAL, START_CAPTURE, STOP_CAPTURE, TRIGGER_CONTROL)
CAMERA_COMPONENT = 100


def triggering(vehicle: VehicleState, item: int | None) -> Message | None:
    """The mission item that has the camera taking pictures on the way to `item`, if any does."""
    last = _last(vehicle, item, TRIGGERS)
    if last is None or last["command"] == STOP_CAPTURE:
        return None
    first, third = last["param1"] or 0.0, last["param3"] or 0.0
    if last["command"] == START_CAPTURE:
        return last if third == 0.0 else None  # else it takes only so many
    paused = last["command"] == TRIGGER_CONTROL and third > 0.0
    return last if first > 0.0 and not paused else None


def restoring(commands: Commands, vehicle: VehicleState, item: int | None) -> list[Message]:
    """The commands that bring back the region of interest and the triggering."""
    orders = []
    roi = _last(vehicle, item, (ROI_LOCATION, ROI_NEXT_WAYPOINT, ROI_NONE, ROI_OLD))
    if roi is not None and roi["command"] != ROI_NONE and vehicle.frame is not None:
        relative = roi["frame"] in protocol.RELATIVE_FRAMES
        above = vehicle.frame.altitude - vehicle.home[2] if relative else 0.0
        orders.append(commands.repeat(roi, above))
    if trigger := triggering(vehicle, item):
        order = commands.repeat(trigger)
        if trigger["command"] == START_CAPTURE:
            order = Message(order.name, order.fields | {"target_component": CAMERA_COMPONENT})
        orders.append(order)
    return orders


def _last(vehicle: VehicleState, item: int | None, commands: Sequence[int]) -> Message | None:
    earlier = (vehicle.setup.mission or ())[: item or 0]
    return next((each for each in reversed(earlier) if each["command"] in commands), None)
