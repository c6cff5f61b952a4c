"""What the user's own program is asking for, in `filter` mode."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from companion.px4 import setpoints
from companion.px4.failsafe import Cause
from companion.px4.message import Message
from companion.px4.modes import Mode
from companion.px4.protocol import Commands
from companion.px4.route import Waypoint
from companion.px4.setpoints import Setpoint
from companion.px4.state import VehicleState

MODE_LAG = 1.5  # s within which a heartbeat shows a mode that was asked for
# s beyond COM_OF_LOSS_T, after which an offboard flight is not this program's
PROGRAM_TIMEOUT = 2.0
ORIGIN_REQUEST_INTERVAL = 0.5  # s
GOTO_SHOWN = 0.5  # s within which the app's polls show the Hold that a goto has brought
SAME_MOMENT = 0.3  # s


class ProgramState(NamedTuple):
    flies: bool = False  # it sends setpoints, and PX4 is in offboard or has just been asked for it
    claims: bool = False  # it has asked for offboard since the last tick
    leaving: bool = False  # it has stopped sending, or has asked for another mode
    steerable: bool = False  # its setpoints give a position or a velocity
    setpoint: Setpoint | None = None
    goto: Waypoint | None = None  # that it has sent since the last tick
    requests: tuple[Message, ...] = ()  # for PX4, by which its setpoints are placed
    obeyed: bool = False  # PX4 itself has just accepted a goto of its


class Program:
    def __init__(self, system: int) -> None:
        self._request = Commands(system).request(setpoints.LOCAL_POSITION)
        self._message: Message | None = None
        self._heard = self._asked = self._requested = -math.inf
        self._asked_offboard = False
        self._sender: tuple[int, int] | None = None  # its ids, once it has sent a goto
        self._obeyed = -math.inf

    def tick(self, vehicle: VehicleState, sent: Sequence[tuple[Message, float]]) -> ProgramState:
        """`sent` are the program's messages since the last tick, with their times."""
        now = vehicle.time
        claims = False
        goto = None
        for message, arrival in sent:
            if message.name in setpoints.SETPOINTS:
                self._message = message
                self._heard = arrival
            elif (offboard := setpoints.asks_for_offboard(message)) is not None:
                self._asked = arrival
                self._asked_offboard = offboard
                claims = offboard
                goto = setpoints.goto_of(message, vehicle)
                self._sender = (message.system, message.component) if goto else None
        if any(setpoints.accepts_goto(each, self._sender) for each in vehicle.overheard):
            self._obeyed = now
        obeyed = self._sender is not None and now - self._obeyed < GOTO_SHOWN
        silence = now - self._heard
        limit = vehicle.setup.offboard_timeout
        if self._message is None or silence >= limit + PROGRAM_TIMEOUT:
            return ProgramState(leaving=True, goto=goto, obeyed=obeyed)
        just_asked = now - self._asked < MODE_LAG
        pending = just_asked and self._asked_offboard and vehicle.mode_since < self._asked
        steerable = setpoints.is_trajectory(self._message, vehicle.form)
        # Single messages are asked for, so that a rate which the program has set stays as it is.
        due = now - max(vehicle.local_origin.time, self._requested) >= ORIGIN_REQUEST_INTERVAL
        self._requested = now if due else self._requested
        return ProgramState(
            vehicle.mode is Mode.OFFBOARD or pending,
            claims and silence < limit,
            silence >= limit or (just_asked and not self._asked_offboard),
            steerable,
            setpoints.read(self._message, vehicle) if steerable else None,
            goto,
            (self._request,) if due and vehicle.linked else (),
            obeyed,
        )

    def explain(self, vehicle: VehicleState) -> VehicleState:
        """Names a failsafe that began just as PX4 must have missed the program's setpoints."""
        failsafe = vehicle.failsafe
        if failsafe is None or failsafe.cause is not Cause.UNNAMED:
            return vehicle
        missed = self._heard + vehicle.setup.offboard_timeout
        if abs(failsafe.since - missed) > SAME_MOMENT:
            return vehicle
        return vehicle._replace(failsafe=failsafe._replace(cause=Cause.SETPOINTS_STOPPED))
