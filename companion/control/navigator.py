"""The first stage of control: where the vehicle is meant to go, whoever flies it."""

import math

from companion.config import Config
from companion.control.battery import Battery
from companion.control.output import LONGEST_STEP
from companion.control.program import ProgramState
from companion.control.rejoin import AT_REST, ON_LEG, Attempts, Rejoin
from companion.control.route_reader import BLIND_AIM, RouteReader, on_reference_leg, redirected
from companion.control.supervisor import State
from companion.control.values import ControlOutput, Intent, Notice, Phase
from companion.model import Ownship, Vector
from companion.planning.airspace import Airspace
from companion.planning.trajectory import Trajectory
from companion.px4 import heading
from companion.px4.protocol import AUTOMATIC_MODES, Mode
from companion.px4.route import Route, Waypoint
from companion.px4.state import VehicleState

ARRIVAL_MARGIN = 1.0  # m beyond NAV_ACC_RAD
DEFAULT_ACCEPTANCE = 2.0  # m: NAV_ACC_RAD


class Navigator:
    def __init__(self, config: Config, goals_spent: bool) -> None:
        """`goals_spent` says that an earlier run of the app began the goals on this flight."""
        self._config, self._reader, self._battery = config, RouteReader(), Battery(config)
        goals = config.flight.goals if config.flight.mode == "navigate" else ()
        self._goals = () if goals_spent else goals  # that are still to be begun
        self._goals_spent = goals_spent
        self._spent_untold = bool(goals) and goals_spent
        self._navigating, self._attempts = False, Attempts()
        self._route: Route | None = None
        self._rejoin: Rejoin | None = None
        self._arrived = math.inf  # when PX4 got to the next waypoint
        self._time = -math.inf

    def tick(
        self, vehicle: VehicleState, program: ProgramState, airspace: Airspace, last: ControlOutput
    ) -> Intent:
        """`last` is what the takeover made of the tick before."""
        ownship, engaged = vehicle.ownship, last.control.engaged
        if last.kept_out and self._goals:
            self._goals, self._goals_spent = (), True
        if not engaged:
            self._rejoin, self._navigating = None, False
        if ownship is None:
            return Intent(airspace, route=self._route, goals_spent=self._goals_spent)
        if engaged and self._route is not None:
            self._route = self._route_in_takeover(vehicle, ownship, program, self._route, last)
        elif not last.settling or vehicle.mode is not last.hands_back_to:
            self._route = self._route_left_alone(vehicle, ownship, program, last)
        self._time = vehicle.time
        allowance = self._battery.tick(vehicle, self._route, ownship.position)
        if self._route is not None:
            airspace = airspace.about(self._route.leg, allowance.reach)
        notices = (Notice.GOALS_SPENT,) * (self._spent_untold and vehicle.airborne)
        self._spent_untold &= not vehicle.airborne
        intent = Intent(
            airspace,
            self._trajectory_left_alone(vehicle, ownship, program),
            self._route,
            landing=self._lands(vehicle),
            battery_low=allowance.low,
            battery_demands_return=allowance.demands_return,
            has_goals=bool(self._goals) and vehicle.mode is Mode.HOLD,
            goals_spent=self._goals_spent,
            notices=notices,
        )
        if engaged and self._route is not None:
            return self._in_control(vehicle, ownship, program, self._route, intent, last)
        return intent

    def _in_control(
        self,
        vehicle: VehicleState,
        ownship: Ownship,
        program: ProgramState,
        route: Route,
        intent: Intent,
        last: ControlOutput,
    ) -> Intent:
        """Completes the intent with the app's own way past the traffic and back to the route."""
        rejoin = self._rejoin = self._rejoin or Rejoin(self._config, route, ownship, self._attempts)
        route, notices = rejoin.tick(route, ownship, intent.airspace, last)
        self._route, phase = route, rejoin.phase
        airspace = intent.airspace.about(route.leg, intent.airspace.reach)
        if route.mode is Mode.OFFBOARD and not (program.setpoint and program.setpoint.goal):
            # A program that sends velocities names no place, and carries on from wherever it is.
            trajectory, phase = intent.trajectory, Phase.ON_ROUTE if last.calm else phase
        else:
            trajectory = rejoin.trajectory(route, ownship, airspace)
        flies_leg = phase in (Phase.REJOINING, Phase.ON_ROUTE)
        goals_done = self._goals_done(route, ownship, airspace, trajectory)
        return intent._replace(
            airspace=airspace,
            trajectory=trajectory,
            route=route,
            phase=phase,
            may_resume=rejoin.go_back_to is None and goals_done,
            held_up_for=vehicle.time - rejoin.progressed,
            heading=heading.on_route(vehicle, route, ownship.position) if flies_leg else None,
            has_goals=self._navigating,
            notices=(*intent.notices, *notices),
        )

    def _route_left_alone(
        self, vehicle: VehicleState, ownship: Ownship, program: ProgramState, last: ControlOutput
    ) -> Route | None:
        before, position = self._route, ownship.position
        if program.flies and program.setpoint and not last.holds_offboard:
            goal = program.setpoint.goal or _ahead(position, program.setpoint.velocity, BLIND_AIM)
            waypoint = Waypoint(goal, self._config.vehicle.max_speed)
            return on_reference_leg(before, Mode.OFFBOARD, [waypoint], position)
        if vehicle.mode not in AUTOMATIC_MODES or not vehicle.airborne:
            return None
        route = self._reader.follow(vehicle, ownship, before)
        radius = vehicle.setup.parameters.get("NAV_ACC_RAD", DEFAULT_ACCEPTANCE) + ARRIVAL_MARGIN
        if before is None or math.dist(route.next.position[:2], before.next.position[:2]) > ON_LEG:
            self._arrived = math.inf
        if math.dist(position[:2], route.next.position[:2]) < radius:
            self._arrived = min(self._arrived, vehicle.time)
        return route

    def _route_in_takeover(
        self,
        vehicle: VehicleState,
        ownship: Ownship,
        program: ProgramState,
        route: Route,
        last: ControlOutput,
    ) -> Route:
        """Takes up the goals, and any order that has come since the takeover began."""
        position, setpoint = ownship.position, program.setpoint
        self._arrived = math.inf  # PX4 starts a wait again
        if program.claims or (route.mode is Mode.OFFBOARD and not program.leaving):
            self._navigating, goal = False, route.next.position
            if setpoint and setpoint.goal:
                goal = setpoint.goal
            elif setpoint:  # the leg grows as the program's velocities alone would have flown it
                goal = _ahead(goal, setpoint.velocity, min(vehicle.time - self._time, LONGEST_STEP))
            start = route.start if route.mode is Mode.OFFBOARD else route.leg.nearest(position)
            return Route(Mode.OFFBOARD, start, (Waypoint(goal, self._config.vehicle.max_speed),))
        if program.goto and route.mode is not Mode.OFFBOARD:
            self._navigating = False
            return redirected(vehicle, route, Mode.HOLD, [program.goto], position)
        if self._goals and route.mode is Mode.HOLD and last.control.state is State.ACTIVE:
            *on_the_way, final = (Waypoint(each, self._config.flight.speed) for each in self._goals)
            self._goals, self._goals_spent, self._navigating = (), True, True
            waypoints = *(each._replace(passable=True) for each in on_the_way), final
            return Route(Mode.HOLD, position, waypoints)
        if last.settling or last.control.state is State.RETURNING:
            return route  # then the changes of the current item are the app's own
        # PX4 stops reporting its target in offboard, which a heartbeat may show only later.
        px4_flies = vehicle.mode is route.mode and vehicle.target_position is not None
        if last.control.state is State.ENGAGING and px4_flies:
            return self._reader.follow(vehicle, ownship, route)
        return self._reader.revise(vehicle, ownship, route)

    def _trajectory_left_alone(
        self, vehicle: VehicleState, ownship: Ownship, program: ProgramState
    ) -> Trajectory:
        route, position, settings = self._route, ownship.position, self._config.vehicle
        if route and route.mode is Mode.OFFBOARD and (setpoint := program.setpoint):
            path = setpoint.path
            return Trajectory(position, setpoint.velocity, path, route.leg, len(path), settings)
        if route is None or self._lands(vehicle):
            return Trajectory(position, ownship.velocity)
        waited = max(vehicle.time - self._arrived, 0.0)
        first = route.next._replace(wait=max(route.next.wait - waited, 0.0))
        velocity = vehicle.target_velocity or ownship.velocity
        return Trajectory(position, velocity, (first, *route.waypoints[1:]), route.leg, 1, settings)

    def _lands(self, vehicle: VehicleState) -> bool:
        """True over a landing place. PX4 does not show a precision landing as a landing."""
        route = self._route
        if route is None or self._arrived == math.inf or len(route.waypoints) != 2:
            return False
        may_hover = route.mode is Mode.RETURN and not vehicle.setup.parameters.get("RTL_PLD_MD")
        return route.waypoints[1].lands and not may_hover

    def _goals_done(
        self, route: Route, ownship: Ownship, airspace: Airspace, trajectory: Trajectory | None
    ) -> bool:
        """True unless the app is navigating, and has not yet come to rest at its last goal."""
        if not self._navigating or trajectory is None:
            return not (self._goals and route.mode is Mode.HOLD)
        margins = self._config.airspace.fence_margin, self._config.airspace.vertical_margin
        there = math.dist(ownship.position, route.next.position) < ON_LEG + math.hypot(*margins)
        if len(route.waypoints) > 1 or not there:
            return False
        # The vehicle also stands still for a moment where it turns back from an overshoot.
        wanted = airspace.limit(ownship, trajectory.velocity)
        return max(math.hypot(*ownship.velocity), math.hypot(*wanted)) < AT_REST / 2.0


def _ahead(position: Vector, velocity: Vector, seconds: float) -> Vector:
    """Keeps the height: a program that steers by its error would draw the leg away in a climb."""
    return position[0] + seconds * velocity[0], position[1] + seconds * velocity[1], position[2]
