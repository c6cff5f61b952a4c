"""Reading PX4's parameters, and the writing that `npvo doctor --fix` does."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from companion.px4 import protocol
from companion.px4.message import Message
from companion.px4.requests import Requests, Script
from companion.px4.senders import is_own

ROUNDS = 3  # so that a lost message is not taken for a missing parameter
PARAMETER_BATCH = 6  # answers that fit in a serial port's buffer beside the streams
HEARTBEAT_WAIT = 1.5  # s
LINK_WAIT = 6.0  # s


class Change(NamedTuple):
    """As on the wire, an int is an integer parameter and a float a real one."""

    name: str
    old: float
    new: float


def survey(
    requests: Requests, names: Sequence[str], known: Mapping[str, float], witness: str
) -> Script[set[str]]:
    """Ask for `names`, whose values arrive in `known`. The result is those that this PX4 lacks.

    Before v1.18, PX4 says nothing of a name that it does not know. But it answers in order, so a
    name that is passed over while the next request is answered is not the link's fault. That next
    one is for the `witness`, which every release has.
    """
    passed_over = dict.fromkeys(names, 0)
    for _ in range(ROUNDS):
        missing = [name for name in names if name not in known]
        for start in range(0, len(missing), PARAMETER_BATCH):
            batch = missing[start : start + PARAMETER_BATCH]
            requests.outbox += [
                requests.commands.to_autopilot("PARAM_REQUEST_READ", param_id=name, param_index=-1)
                for name in batch
                if name != witness
            ]
            if (yield from requests.read_parameter(witness)) is not None:
                for name in batch:
                    passed_over[name] += 1
        if not any(passed_over.values()):
            break  # more rounds would only delay the news that the link is at fault
    return {name for name in names if name not in known and passed_over[name] == ROUNDS}


def write(requests: Requests, change: Change) -> Script[str | None]:
    """Set one parameter and read it back. The result is what went wrong, or None."""
    before = yield from requests.read_parameter(change.name)
    if before is None:
        return "PX4 does not answer"
    if not _same(protocol.parameter_value(before), change.old):
        return "something else has changed it meanwhile"
    real = before["param_type"] == protocol.FLOAT_PARAMETER
    fields = protocol.parameter_fields(change.name, float(change.new) if real else int(change.new))
    for _ in range(ROUNDS):
        # The last heartbeat may be a second old, and the vehicle armed since.
        beat = yield from requests.ask(
            requests.commands.request("HEARTBEAT"),
            lambda message: message.name == "HEARTBEAT",
            patience=HEARTBEAT_WAIT,
        )
        if beat is None:
            return "PX4 does not answer"
        if beat["base_mode"] & protocol.ARMED:
            return "the vehicle is armed"
        yield from requests.ask(
            requests.commands.to_autopilot("PARAM_SET", **fields),
            lambda message: message.name == "PARAM_VALUE" and message["param_id"] == change.name,
            tries=1,
        )
        after = yield from requests.read_parameter(change.name)
        if after is not None and _same(protocol.parameter_value(after), change.new):
            return None
    return "the new value was not read back"


def old_values(system: int, changes: Iterable[Change]) -> str:
    """The text of a .params file, which QGroundControl loads to undo `changes`."""
    lines = [
        f"# Onboard parameters for Vehicle {system}",
        "#",
        "# Stack: PX4 Pro",
        "#",
        "# Vehicle-Id Component-Id Name Value Type",
    ]
    for name, old, _ in changes:
        kind = protocol.parameter_fields(name, old)["param_type"]
        lines.append(f"{system}\t{protocol.AUTOPILOT_COMPONENT}\t{name}\t{old}\t{kind}")
    return "\n".join(lines) + "\n"


def _same(value: float | None, other: float) -> bool:
    return value is not None and math.isclose(value, other, rel_tol=1e-6)


class Writing:
    """Writes parameters one after another, once the autopilot has been heard."""

    def __init__(self, system: int, changes: Sequence[Change]) -> None:
        self._system = system
        self._changes = changes
        self._requests = Requests(system)
        self._script = self._each()
        self.outcomes: dict[str, str | None] = {}  # for each parameter, what went wrong or None

    @property
    def done(self) -> bool:
        return len(self.outcomes) == len(self._changes)

    def tick(self, now: float, messages: Iterable[tuple[Message, float]]) -> list[Message]:
        """Takes what has arrived on the link, and returns what is to be sent."""
        inbox = [message for message, _ in messages if is_own(message, self._system)]
        return self._requests.resume(self._script, now, inbox)

    def _each(self) -> Script[None]:
        requests = self._requests
        end = requests.now + LINK_WAIT
        while not requests.inbox and requests.now < end:
            yield
        for change in self._changes:
            self.outcomes[change.name] = yield from write(requests, change)
