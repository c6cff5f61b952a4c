"""PX4's arm authorisation: with COM_ARM_AUTH_REQ set, it asks before it arms."""

from enum import Enum

from companion.px4 import protocol
from companion.px4.message import Message
from companion.px4.protocol import Command, Commands
from companion.px4.state import VehicleState

VALID_FOR = 2  # s; PX4 asks again for any later attempt


class Refusal(Enum):
    """MAV_ARM_AUTH_DENIED_REASON, which PX4 passes on to the operator."""

    NOT_READY = 0
    AIRSPACE_IN_USE = 4


def answers(vehicle: VehicleState, system: int, refusal: Refusal | None) -> list[Message]:
    """Answers the requests of this tick. One for another system is for another authority."""
    requests = [
        message
        for message in vehicle.replies
        if message.name == "COMMAND_LONG"
        and (message["command"], message["target_system"]) == (Command.AUTHORISE_ARMING, system)
    ]
    if not requests:
        return []
    if refusal is None:
        verdict = {"result": protocol.ACCEPTED, "progress": 0, "result_param2": VALID_FOR}
    else:
        verdict = {"result": protocol.DENIED, "progress": refusal.value, "result_param2": 0}
    command = int(Command.AUTHORISE_ARMING)
    return [Commands(system).to_autopilot("COMMAND_ACK", command=command, **verdict)]
