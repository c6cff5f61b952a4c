"""Asks the user's own planner, and holds its answer to the vehicle's limits and the envelope.

The built-in planner decides too. It names the threats, and flies whenever there is no answer.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from companion.avoidance.own import OwnMethods
from companion.model import Decision, Futures, Obstacle, Ownship, Report, Vector, vector
from companion.planning.situation import Situation

ANSWER_LIFE = 0.4  # s from the state that an answer is about
UNCHANGED = 1e-6  # m/s from v_des


class Answer(NamedTuple):
    time: float
    velocity: Vector | None  # None if it is v_des


class Question(NamedTuple):
    """`run` shares nothing with the loop, so any thread may call it."""

    planning: "OwnPlanning"
    ownship: Ownship
    desired: Vector
    traffic: Sequence[tuple[Report, Obstacle]]

    def run(self) -> Answer:
        traffic = [(report, _futures(obstacle)) for report, obstacle in self.traffic]
        planned = self.planning.planner.plan(self.ownship, self.desired, traffic)
        velocity = vector(planned, "the velocity that plan returns")
        is_desired = math.dist(velocity, self.desired) < UNCHANGED
        return Answer(self.ownship.time, None if is_desired else velocity)

    def finish(self, answer: Answer) -> None:
        self.planning.answer = answer


class OwnPlanning:
    def __init__(self, own: OwnMethods) -> None:
        assert own.planner is not None
        self.planner = own.planner
        self._on_failure = own.on_failure
        self.answer: Answer | None = None
        self._open: list[Question] = []

    def decide(self, situation: Situation) -> Decision:
        """The situation has the built-in planner's decision."""
        self._ask(situation)
        if self._on_failure is not None:
            self.answer = None
            try:
                for question in self.take():
                    question.finish(question.run())
            except Exception as error:
                self._on_failure("planner", error)
        return self._decision(situation)

    def _ask(self, situation: Situation) -> None:
        """It is asked only while some aircraft is near enough to matter."""
        near = (each for each in situation.obstacles if each.futures is not None)
        traffic = [(situation.tracks[each.id].newest, each) for each in near]
        desired = situation.airspace.airframe.within_limits(situation.desired)
        self._open = [Question(self, situation.ownship, desired, traffic)] if traffic else []
        if not traffic:
            self.answer = None

    def take(self) -> list[Question]:
        """Returns the last question, once."""
        taken = self._open
        self._open = []
        return taken

    def _decision(self, situation: Situation) -> Decision:
        ours = situation.decision
        answer = self.answer
        age = situation.ownship.time - answer.time if answer else math.inf
        if answer is None or not 0.0 <= age <= ANSWER_LIFE or not situation.obstacles:
            return ours
        velocity = situation.airspace.airframe.within_limits(answer.velocity or situation.desired)
        if answer.velocity is not None:
            velocity = situation.airspace.limit(situation.ownship, velocity)
        if ours.status == "infeasible":
            return replace(ours, velocity=velocity)
        if answer.velocity is None:
            return replace(ours, velocity=velocity, status="clear")
        threats = ours.threats or (situation.obstacles[0].id,)
        return Decision(velocity, "avoiding", threats, ours.risk)


def _futures(obstacle: Obstacle) -> Futures:
    assert obstacle.futures is not None
    assert obstacle.futures_at is not None
    return obstacle.futures_at(obstacle.futures.times.copy()).over(obstacle.levels)
