"""PX4's wait for another system's permission to arm, with COM_ARM_AUTH_REQ."""

import math

from companion.px4 import protocol
from companion.px4.message import Message

REQUEST = 3001  # MAV_CMD_ARM_AUTHORIZATION_REQUEST
IN_PROGRESS = 5  # MAV_RESULT


class Authorisation:
    def __init__(self) -> None:
        self.waiting: list[tuple[str, Message]] = []  # commands to arm, each with its link
        self._deadline = math.inf
        self._granted_until = -math.inf

    def is_granted(self, now: float) -> bool:
        return now < self._granted_until

    def is_overdue(self, now: float) -> bool:
        return now > self._deadline

    def wait(self, link: str, command: Message, deadline: float) -> bool:
        """Puts off a command to arm. Returns whether the authoriser is yet to be asked."""
        self.waiting.append((link, command))
        self._deadline = min(self._deadline, deadline)
        return len(self.waiting) == 1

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
        self._deadline = math.inf
        return waited
