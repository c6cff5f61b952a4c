"""The first stage of control: where the vehicle is meant to go, whoever flies it."""

import math

from companion.config import Config
from companion.control import columns
from companion.control.authority import may_interrupt
from companion.control.battery import Battery
from companion.control.memo import Left, Unfinished
from companion.control.output import LONGEST_STEP
from companion.control.rejoin import SAME_GOAL, Attempts, Rejoin
from companion.control.route_reader import BLIND_AIM, RouteReader, on_reference_leg, redirected
from companion.control.supervisor import State
from companion.control.values import ControlOutput, Intent, Notice, Phase
from companion.model import Column, Ownship, Vector
from companion.planning.airframes.airframe import Airframe, Way
from companion.planning.airframes.choice import airframe_of
from companion.planning.airspace import Airspace
from companion.planning.envelope import CORRIDOR, OVER_SPOT
from companion.planning.trajectory import Trajectory
from companion.px4 import heading
from companion.px4.modes import AUTOMATIC_MODES, Mode
from companion.px4.program import ProgramState
from companion.px4.returning import way_home
from companion.px4.route import Route, Waypoint
from companion.px4.state import VehicleState

ARRIVAL_MARGIN = 1.0  # m beyond NAV_ACC_RAD


class Navigator:
    def __init__(self, config: Config, goals_spent: bool) -> None:
        """`goals_spent` says that an earlier run of the app began the goals on this flight."""
        self._config = config
        self._reader = RouteReader(config.airspace.floor)
        self._battery = Battery(config)
        goals = config.flight.goals if config.flight.mode == "navigate" else ()
        self._goals = () if goals_spent else goals  # that are still to be begun
        self.goals_spent = goals_spent  # they were begun or cancelled on this flight
        self._spent_untold = bool(goals) and goals_spent
        self._navigating = False
        self._had_control = False  # in this takeover, so that PX4's target is no longer the route's
        self._attempts = Attempts()
        self._route: Route | None = None
        self._rejoin: Rejoin | None = None
        self._departure: Column | None = None
        self._arrived = math.inf  # when PX4 got to the next waypoint
        self._time = -math.inf
        self._notices: list[Notice] = []

    def take_up(self, vehicle: VehicleState, unfinished: Unfinished) -> None:
        """Goes on with the route of an earlier run of the app."""
        if unfinished.left is Left.TO_A_PERSON or vehicle.ownship is None:
            return
        self._route = self._reader.take_up(vehicle, unfinished)
        self._navigating = unfinished.navigating
        self._rejoin = Rejoin(self._config, self._route, vehicle.ownship, self._attempts)
        self._rejoin.phase = Phase.PASSING
        self._rejoin.go_back_to = unfinished.work_left_at

    def noted(self, vehicle: VehicleState, unfinished: Unfinished) -> Unfinished | None:
        """Adds what `take_up` needs. A program's route needs nothing, since it goes on sending."""
        route = self._route
        mission = vehicle.setup.mission
        if route is None or route.mode is Mode.OFFBOARD:
            return None
        unfinished = unfinished.with_route(route).changed(
            mission=mission.digest if mission else None,
            work_left_at=self._rejoin.work_left_at(route) if self._rejoin else None,
            navigating=self._navigating,
        )
        return self._reader.still_owed(unfinished)

    def tick(
        self, vehicle: VehicleState, program: ProgramState, airspace: Airspace, last: ControlOutput
    ) -> Intent:
        """`last` is what the takeover made of the tick before."""
        ownship = vehicle.ownship
        engaged = last.control.engaged
        airframe = airframe_of(self._config.vehicle, vehicle)
        airspace = airspace.flown_by(airframe)
        self._notices = []
        if last.kept_out and not last.control.denied and self._goals:
            self._goals = ()
            self.goals_spent = True
        if not engaged:
            self._rejoin = None
            self._navigating = False
        self._had_control = engaged and (
            self._had_control or last.control.state is not State.ENGAGING
        )
        if ownship is None:
            return Intent(airspace, route=self._route)
        if engaged and self._route is not None:
            self._route = self._route_in_takeover(vehicle, ownship, program, airspace, last)
        elif not last.settling or vehicle.mode is not last.hands_back_to or vehicle.failsafe:
            self._route = self._route_left_alone(vehicle, ownship, program, airspace, last)
        self._time = vehicle.time
        allowance = self._battery.tick(vehicle, airframe, self._route, ownship.position)
        column = None
        if self._route is not None:
            column = None if engaged else self._column(vehicle, ownship.position, self._route, None)
            airspace = airspace.about(column or self._route.leg, allowance.reach)
        if self._spent_untold and vehicle.airborne and not engaged:
            self._notices.append(Notice.GOALS_SPENT)
            self._spent_untold = False
        intent = Intent(
            airspace,
            self._trajectory_left_alone(vehicle, ownship, program, airframe),
            self._route,
            column,
            battery_low=allowance.low,
            battery_demands_return=allowance.demands_return,
            has_goals=bool(self._goals) and vehicle.mode is Mode.HOLD and not vehicle.failsafe,
            notices=tuple(self._notices),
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
        self._route = route
        phase = rejoin.phase
        column = self._column(vehicle, ownship.position, route, phase)
        airspace = intent.airspace.about(column or route.leg, intent.airspace.reach)
        if route.mode is Mode.OFFBOARD and not (program.setpoint and program.setpoint.goal):
            # A program that sends velocities names no place, and carries on from wherever it is.
            trajectory = intent.trajectory
            phase = Phase.ON_ROUTE if last.calm else phase
        else:
            trajectory = rejoin.trajectory(route, ownship, airspace)
        flies_leg = phase in (Phase.REJOINING, Phase.ON_ROUTE)
        way = rejoin.way(route, ownship, airspace)
        goals_done = self._goals_done(route, way, trajectory)
        return intent._replace(
            airspace=airspace,
            trajectory=trajectory,
            route=route,
            column=column,
            phase=phase,
            may_resume=rejoin.go_back_to is None and goals_done,
            settled=way.is_settled(),
            held_up_for=vehicle.time - rejoin.progressed,
            heading=heading.on_route(vehicle, route, ownship.position) if flies_leg else None,
            has_goals=self._navigating,
            notices=(*intent.notices, *notices),
        )

    def _column(
        self, vehicle: VehicleState, position: Vector, route: Route, phase: Phase | None
    ) -> Column | None:
        """On a slope from the pad, the column stays where a manoeuvre began, until that is over."""
        if isinstance(route.leg, Column):
            return route.leg
        here = columns.departure(vehicle, position, route, self._config.airspace.floor)
        if here is None or phase in (Phase.REJOINING, Phase.ON_ROUTE):
            self._departure = None
        elif phase is None or self._departure is None:
            self._departure = here
        return self._departure

    def _route_left_alone(
        self,
        vehicle: VehicleState,
        ownship: Ownship,
        program: ProgramState,
        airspace: Airspace,
        last: ControlOutput,
    ) -> Route | None:
        before = self._route
        position = ownship.position
        if program.flies and program.setpoint and not (last.holds_offboard or vehicle.failsafe):
            goal = program.setpoint.goal or _ahead(position, program.setpoint.velocity, BLIND_AIM)
            waypoint = Waypoint(goal, self._config.vehicle.max_speed)
            return on_reference_leg(before, Mode.OFFBOARD, [waypoint], position)
        if not (vehicle.airborne and (vehicle.mode in AUTOMATIC_MODES or _guarded(vehicle))):
            return None
        route = self._reader.follow(vehicle, ownship, before, airspace.terrain)
        radius = vehicle.handling.acceptance + abs(route.next.orbit) + ARRIVAL_MARGIN
        if (
            before is None
            or math.dist(route.next.position[:2], before.next.position[:2]) > SAME_GOAL
        ):
            self._arrived = math.inf
        if math.dist(position[:2], route.next.position[:2]) < radius:
            self._arrived = min(self._arrived, vehicle.time)
        return route

    def _route_in_takeover(
        self,
        vehicle: VehicleState,
        ownship: Ownship,
        program: ProgramState,
        airspace: Airspace,
        last: ControlOutput,
    ) -> Route:
        """Takes up the goals, and any order or failsafe that has come since the takeover began."""
        route = self._route
        position = ownship.position
        setpoint = program.setpoint
        assert route is not None
        self._arrived = math.inf  # PX4 starts a wait again
        if vehicle.failsafe or last.control.state is State.SUSPENDED:
            self._reader.overlook(vehicle)
            return self._route_in_failsafe(vehicle, ownship, route, airspace, last)
        if program.claims or (route.mode is Mode.OFFBOARD and not program.leaving):
            self._navigating = False
            goal = route.next.position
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
            speed = vehicle.cruise if vehicle.handling.orbit else self._config.flight.speed
            *on_the_way, final = (Waypoint(each, speed) for each in self._goals)
            self._goals = ()
            self.goals_spent = True
            self._navigating = True
            waypoints = *(each._replace(passable=True) for each in on_the_way), final
            return Route(Mode.HOLD, position, waypoints)
        if last.settling or last.control.state is State.RETURNING:
            return route  # then the changes of the current item are the app's own
        # PX4 stops reporting its target in offboard, which a heartbeat may show only later.
        px4_flies = vehicle.mode is route.mode and vehicle.target_position is not None
        if px4_flies and not self._had_control:
            return self._reader.follow(vehicle, ownship, route, airspace.terrain)
        return self._reader.revise(vehicle, ownship, route)

    def _route_in_failsafe(
        self,
        vehicle: VehicleState,
        ownship: Ownship,
        route: Route,
        airspace: Airspace,
        last: ControlOutput,
    ) -> Route:
        """A failsafe that the app may interrupt replaces the route, unlike one of its making."""
        position = ownship.position
        failsafe = vehicle.failsafe
        if failsafe and _guarded(vehicle) and failsafe.mode is not route.mode:
            self._navigating = False
            self._rejoin = None
            abeam = route.leg.nearest(position)
            way = way_home(vehicle, abeam)
            if failsafe.mode is Mode.HOLD:
                way = [Waypoint(abeam, vehicle.cruise, orbit=vehicle.handling.orbit)]
            way[-1:] = [columns.on_the_ground(vehicle, airspace.terrain, way[-1])]
            if isinstance(route.leg, Column) and len(way) == 2:  # it comes down where it went up
                return on_reference_leg(route, failsafe.mode, way[1:], position)
            return redirected(vehicle, route, failsafe.mode, way, position)
        comes_down = vehicle.mode in (Mode.RETURN, Mode.LAND)
        suspended = last.control.state is State.SUSPENDED
        if suspended and comes_down and self._out_of_reach(vehicle, position, route, airspace):
            if route.mode is not vehicle.mode:
                self._notices.append(Notice.TOO_FAR_TO_RESUME)
            self._navigating = False
            self._rejoin = None
            return self._reader.follow(vehicle, ownship, None, airspace.terrain)
        return route

    def _out_of_reach(
        self, vehicle: VehicleState, position: Vector, route: Route, airspace: Airspace
    ) -> bool:
        """True if PX4 has taken the vehicle so far, or so low, that no manoeuvre could have."""
        here = airspace.about(route.leg).band(position)
        if isinstance(route.leg, Column) and here.distance < OVER_SPOT:
            return False
        floor = here.open_floor if here.distance > CORRIDOR else here.floor
        too_low = vehicle.landing and -position[2] < floor - self._config.airspace.vertical_margin
        return too_low or here.distance > self._config.airspace.max_detour

    def _trajectory_left_alone(
        self, vehicle: VehicleState, ownship: Ownship, program: ProgramState, airframe: Airframe
    ) -> Trajectory:
        route = self._route
        position = ownship.position
        if route and route.mode is Mode.OFFBOARD and (setpoint := program.setpoint):
            path = setpoint.path
            return Trajectory(position, setpoint.velocity, path, route.leg, len(path), airframe)
        if vehicle.landed:
            middle = (self._config.airspace.floor + self._config.airspace.ceiling) / 2.0
            launch = self._reader.launch(vehicle, position, middle)
            leg = launch[0].leg_from(position)
            return Trajectory(position, (0.0, 0.0, -launch[0].climb), launch, leg, 1, airframe)
        velocity = vehicle.target_velocity or ownship.velocity
        hovers = route and route.next.lands and not vehicle.landing and velocity[2] < columns.MOVING
        if route is None or hovers:  # as in a search for a beacon
            return Trajectory(position, ownship.velocity, airframe=airframe)
        waited = max(vehicle.time - self._arrived, 0.0)
        ahead = [route.next._replace(wait=max(route.next.wait - waited, 0.0)), *route.waypoints[1:]]
        holds = vehicle.failsafe.holds_until - vehicle.time if vehicle.failsafe else 0.0
        if holds > 0.0:
            stop = Waypoint(vehicle.target_position or position, route.next.speed, holds)
            return Trajectory(position, velocity, [stop, *ahead], route.leg, 2, airframe)
        return Trajectory(position, velocity, ahead, route.leg, 1, airframe)

    def _goals_done(self, route: Route, way: Way, trajectory: Trajectory | None) -> bool:
        """True unless the app is navigating, and does not yet wait at its last goal."""
        if not self._navigating or trajectory is None:
            return not (self._goals and route.mode is Mode.HOLD)
        return len(route.waypoints) == 1 and way.has_arrived(trajectory.velocity)


def _guarded(vehicle: VehicleState) -> bool:
    return vehicle.failsafe is not None and may_interrupt(vehicle.failsafe)


def _ahead(position: Vector, velocity: Vector, seconds: float) -> Vector:
    """Keeps the height: a program that steers by its error would draw the leg away in a climb."""
    return position[0] + seconds * velocity[0], position[1] + seconds * velocity[1], position[2]
