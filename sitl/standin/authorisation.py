"""PX4's wait for another system's permission to arm, with COM_ARM_AUTH_REQ."""

import math

from companion.px4 import protocol
from companion.px4.message import Message

REQUEST = 3001  # MAV_CMD_ARM_AUTHORIZATION_REQUEST
IN_PROGRESS = 5  # MAV_RESULT
TRIES = 2  # PX4 runs its checks again to report a refusal, and so asks again


class Authorisation:
    def __init__(self) -> None:
        self.waiting: list[tuple[str, Message]] = []  # commands to arm, each with its link
        self._asked = 0
        self._deadline = math.inf
        self._granted_until = -math.inf

    def is_granted(self, now: float) -> bool:
        return now < self._granted_until

    def is_overdue(self, now: float) -> bool:
        return now > self._deadline

    @property
    def asks_again(self) -> bool:
        """Whether a refusal now is followed by another request."""
        return self._asked < TRIES

    def ask(self, deadline: float) -> None:
        self._asked += 1
        self._deadline = deadline

    def hear(self, answer: Message, now: float) -> bool | None:
        """Returns whether a COMMAND_ACK allows the arming, or None if it decides nothing.

        PX4 takes the answer from any system, and not only from the one that it asked.
        """
        if not self.waiting or answer["command"] != REQUEST or answer["result"] == IN_PROGRESS:
            return None
        if answer["result"] != protocol.ACCEPTED:
            return False
        self._granted_until = now + answer["result_param2"]
        return True

    def end(self) -> list[tuple[str, Message]]:
        """Returns the commands that have waited, which are now to be answered."""
        waited = self.waiting
        self.waiting = []
        self._asked = 0
        self._deadline = math.inf
        return waited
