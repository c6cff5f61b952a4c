"""Which form the vehicle is in, and whether PX4 is in a part of the flight that it must finish."""

import math

from companion.px4 import protocol
from companion.px4.forms import Commitment, Form
from companion.px4.message import Message

# MAV_VTOL_STATE
TO_THE_WING = 1
TO_A_HOVER = 2
HOVERING = 3
ON_THE_WING = 4
FORMS = {
    TO_THE_WING: Form.WING,
    TO_A_HOVER: Form.HOVER,
    HOVERING: Form.HOVER,
    ON_THE_WING: Form.WING,
}
QUAD_CHUTE_TIME = 4.0  # s for which one counts as a transition, so that its failsafe can begin
WING_COMMITMENTS = {
    protocol.TAKING_OFF: Commitment.TAKE_OFF_RUN,
    protocol.LANDING: Commitment.FINAL_APPROACH,
}


def forms_of(airframe: int) -> tuple[Form, ...]:
    """Returns those of a MAV_TYPE, of which it takes off in the first. Other types have none."""
    if airframe in protocol.VTOLS:
        return Form.HOVER, Form.WING
    if airframe == protocol.PLANE:
        return (Form.WING,)
    return (Form.HOVER,) if airframe in protocol.MULTICOPTERS else ()


class FormWatch:
    def __init__(self, forms: tuple[Form, ...] = (Form.HOVER,)) -> None:
        self.forms = forms  # that the vehicle has
        self._state = 0  # MAV_VTOL_STATE
        self._landed_state = 0
        self._dropped = -math.inf  # when it last left the wing with no transition

    def hear(self, message: Message, time: float) -> None:
        if message.name == "HEARTBEAT":
            self.forms = forms_of(message["type"]) or self.forms
        elif message.name == "EXTENDED_SYS_STATE":
            state = message.fields.get("vtol_state", 0)
            if state == HOVERING and self._state in (TO_THE_WING, ON_THE_WING):
                self._dropped = time
            self._state = state
            self._landed_state = message["landed_state"]

    @property
    def form(self) -> Form:
        """In a transition, the one that it leads to."""
        return FORMS.get(self._state, self.forms[0])

    def commitment(self, now: float) -> Commitment | None:
        if self._state in (TO_THE_WING, TO_A_HOVER) or now - self._dropped < QUAD_CHUTE_TIME:
            return Commitment.TRANSITION
        return WING_COMMITMENTS.get(self._landed_state) if self.form is Form.WING else None
