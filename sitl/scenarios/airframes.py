"""The kinds of vehicle that the bench flies."""

from typing import Literal

Airframe = Literal["multicopter", "vtol", "plane"]
Form = Literal["hover", "transition", "wing"]  # how it flies at one moment
