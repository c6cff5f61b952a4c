"""How a takeover reaches PX4: its setpoints, and the requests for a mode that begin and end it."""

import math

from companion.config import Config
from companion.control.authority import may_interrupt
from companion.control.reckoning import Reckoning
from companion.control.supervisor import Control, State
from companion.control.values import Facts
from companion.planning.situation import LEAST_MANOEUVRE
from companion.px4.failsafe import Failsafe
from companion.px4.gate import Gate
from companion.px4.message import Message
from companion.px4.modes import Mode
from companion.px4.orders import Orders, Steering
from companion.px4.program import MODE_LAG
from companion.px4.resume import Resumption
from companion.px4.state import VehicleState

STALL_SHARE = 0.8  # share of COM_OF_LOSS_T without a setpoint after which PX4 may have failed safe
LONGEST_STEP = 0.2  # s that one tick counts for
TURN_GAIN = 1.5  # 1/s
FASTEST_TURN = math.radians(60.0)  # per second, as in PX4's missions
MOST_MODE_REQUESTS = 5
MODE_REQUEST_INTERVAL = 0.5  # s
MODE_REQUEST_TIMEOUT = 6.0  # s
FIRST_REQUEST_DELAY = 0.09  # s in which PX4 gets setpoints, or the app ends its downloads
POLL_INTERVAL = 0.09  # s
FRESH_HEARTBEAT = 0.25  # s
ROUND_TRIP = 0.25  # s
LONGEST_EASING = 3.0  # s to bring the velocity back to the program's


class Output:
    """It steers by its own stream of setpoints, or through the gate, by changing the program's."""

    def __init__(self, config: Config) -> None:
        self._orders = Orders(config.flight.system_id)
        self.requests = ModeRequests(self._orders.show_mode)
        self.easing = False  # the vehicle is being given back to the user's program
        self.begin(-math.inf)

    def begin(self, now: float) -> None:
        self._steering = Steering()
        self._started = self._steered = self._sent = now
        self._reckoning = Reckoning()
        self._lapsed = -math.inf  # when PX4 last had reason to call the setpoints lost
        self.streaming_since = math.inf  # without a break
        self.asked_for_offboard = False

    def tick(
        self, facts: Facts, before: Control, control: Control, resumption: Resumption, probes: bool
    ) -> list[Message]:
        """Returns the setpoint and the requests that this state calls for.

        A suspended takeover has setpoints only if it `probes`, to see whether they end a failsafe.
        """
        vehicle = facts.vehicle
        self.easing = control.state is State.RETURNING and resumption.mode is Mode.OFFBOARD
        if not control.engaged:
            return []
        followed = control.state in (State.ACTIVE, State.RETURNING)
        followed |= facts.by_gate and before.flying and control.flying
        stalled = self.stalled(vehicle)
        steers = self._steer(facts, followed) and control.steering and (control.flying or probes)
        if stalled or not steers or (before.flying and not control.flying):
            self.streaming_since = math.inf
        if stalled or not steers or facts.situation is None:
            self._lapsed = vehicle.time
        sent = self.requests.poll(vehicle.time)
        if steers:
            self._sent = vehicle.time
            self.streaming_since = min(self.streaming_since, vehicle.time)
        if steers and not facts.by_gate:
            rate = turn_rate(vehicle.heading, facts.intent.heading)
            sent.insert(0, self._orders.steer(self._steering, rate, vehicle.frame))
        return [*sent, *self._mode_requests(facts, before, control, resumption)]

    def _mode_requests(
        self, facts: Facts, before: Control, control: Control, resumption: Resumption
    ) -> list[Message]:
        """PX4 takes any of these as a takeover of its failsafe, whatever that is."""
        vehicle = facts.vehicle
        requests = self.requests
        failsafe = vehicle.failsafe
        sent = []
        if control.state is State.ENGAGING and not (facts.by_gate and facts.program.flies):
            if not before.engaged:  # a goto may be newer than PX4's last word of it
                sent.append(self._orders.show_target)
            if (not failsafe or may_interrupt(failsafe)) and requests.take_turn(vehicle):
                sent.append(self._orders.engage())
                self.asked_for_offboard = True
        leaving = control.state is State.RETURNING and not self.easing and not failsafe
        if leaving and vehicle.mode is Mode.OFFBOARD and requests.take_turn(vehicle):
            entry = None if resumption.entry == vehicle.mission_item else resumption.entry
            sent += self._orders.resume(resumption.mode, entry)
        return sent

    def gate(self, facts: Facts, control: Control, holds_offboard: bool) -> Gate:
        """A program streams before it asks for offboard, which would fight the app's own stream."""
        if facts.by_gate and control.steering and self._sent == facts.vehicle.time:
            return Gate(
                facts.vehicle.time, self._orders.steer(self._steering, 0.0, facts.vehicle.frame)
            )
        if control.state is State.SUSPENDED and not facts.vehicle.failsafe:
            return Gate(facts.vehicle.time)
        flies = control.state in (State.ENGAGING, State.ACTIVE)
        return Gate(facts.vehicle.time, None, control.engaged or holds_offboard, flies)

    def released(self, facts: Facts) -> bool:
        """True once PX4 has left offboard, or the program's own velocity has been reached."""
        vehicle = facts.vehicle
        setpoint = facts.program.setpoint
        if vehicle.mode is not Mode.OFFBOARD:
            return vehicle.linked and self.requests.answered(vehicle)
        if not (self.easing and facts.by_gate and setpoint):
            return False
        reached = math.dist(self._steering.velocity, setpoint.velocity) <= LEAST_MANOEUVRE
        return reached or vehicle.time - self.requests.since > LONGEST_EASING

    def stalled(self, vehicle: VehicleState) -> bool:
        """A setpoint that was sent may not have arrived. Answers to the polls show that it did."""
        answered = vehicle.acknowledged
        through = answered if answered > self._started else vehicle.last_heard
        limit = STALL_SHARE * min(vehicle.setup.offboard_timeout, 1.0)
        return vehicle.time - min(self._steered, through) > limit

    def explains(self, failsafe: Failsafe, vehicle: VehicleState) -> bool:
        """True if the setpoints or the position were lost at about the time when it began."""
        return self.stalled(vehicle) or self._lapsed > failsafe.since - MODE_LAG

    def replaced(self, vehicle: VehicleState) -> bool:
        """True if PX4 is still in offboard long after the app's last setpoint, so by another's."""
        return vehicle.heartbeat_time - self._sent > vehicle.setup.offboard_timeout + MODE_LAG

    def _steer(self, facts: Facts, followed: bool) -> bool:
        """Works out the next setpoint. Returns False if the position has been lost for too long.

        Until the setpoints are `followed`, each starts from the vehicle's own velocity.
        """
        vehicle, program, _, situation = facts
        gap = vehicle.time - self._steered
        self._steered = vehicle.time
        aim = self._reckoning.aim(vehicle.time, situation, self._steering.velocity)
        if aim is None:
            return False
        airframe, ownship, wanted = aim
        if situation is not None and (not followed or gap > vehicle.setup.offboard_timeout):
            self._steering = Steering(situation.ownship.velocity)
        if self.easing and program.setpoint:
            wanted = program.setpoint.velocity
        self._steering = airframe.steering(self._steering, ownship, wanted, min(gap, LONGEST_STEP))
        return True


def turn_rate(heading: float | None, wanted: float | None) -> float:
    if heading is None or wanted is None:
        return 0.0
    rate = TURN_GAIN * math.remainder(wanted - heading, math.tau)
    return min(max(rate, -FASTEST_TURN), FASTEST_TURN)


class ModeRequests:
    """Paces the requests for a mode, and the polls that show whether it has come."""

    def __init__(self, poll: Message) -> None:
        self._poll = poll
        self._count = 0
        self.since = self._requested = self._polled = -math.inf

    def restart(self, now: float) -> None:
        self.since = now
        self._count = 0

    def poll(self, now: float) -> list[Message]:
        """PX4 would otherwise show a change of mode only each second."""
        if now - self._polled < POLL_INTERVAL:
            return []
        self._polled = now
        return [self._poll]

    def take_turn(self, vehicle: VehicleState) -> bool:
        """A mode is asked for only on a fresh heartbeat, lest it undo what the pilot just chose."""
        now = vehicle.time
        due = now - self._requested >= MODE_REQUEST_INTERVAL
        due = due if self._count else now - self.since >= FIRST_REQUEST_DELAY
        fresh = now - vehicle.heartbeat_time <= FRESH_HEARTBEAT
        if self._count >= MOST_MODE_REQUESTS or not (due and fresh):
            return False
        self._requested = now
        self._count = self._count + 1
        return True

    def answered(self, vehicle: VehicleState) -> bool:
        """True if PX4's latest heartbeat was sent after the last request for a mode."""
        return vehicle.heartbeat_time > self._requested + ROUND_TRIP

    def timed_out(self, now: float) -> bool:
        used_up = (
            self._count >= MOST_MODE_REQUESTS and now - self._requested > MODE_REQUEST_INTERVAL
        )
        return used_up or now - self.since > MODE_REQUEST_TIMEOUT
