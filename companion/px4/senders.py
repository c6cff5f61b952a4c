"""Sorts the messages on the autopilot's link by who sent them."""

from collections.abc import Iterable
from typing import NamedTuple

from companion.px4 import protocol
from companion.px4.message import Message

Arrived = tuple[Message, float]


class Sorted(NamedTuple):
    own: list[Arrived]  # in which the autopilot speaks of itself
    autopilots: list[tuple[int, float]]  # the systems of the others' heartbeats, and when
    stations: list[tuple[int, int]]  # the ids of the ground stations
    receiver_beats: list[float]  # when a traffic receiver on board showed that it lives
    others: list[Arrived]  # which may be reports of traffic


def is_own(message: Message, system: int) -> bool:
    """True if the autopilot speaks of itself, and is not passing on a report of other aircraft."""
    sender = message.system, message.component
    return sender == (system, protocol.AUTOPILOT_COMPONENT) and message.name != "ADSB_VEHICLE"


def shows_a_receiver(message: Message) -> bool:
    """Another autopilot's telemetry is traffic, but shows nothing of a receiver."""
    return message.component != protocol.AUTOPILOT_COMPONENT or message.name == "ADSB_VEHICLE"


def by_sender(messages: Iterable[Arrived], system: int) -> Sorted:
    found = Sorted([], [], [], [], [])
    for message, arrival in messages:
        if is_own(message, system):
            found.own.append((message, arrival))
        elif message.name != "HEARTBEAT":
            found.others.append((message, arrival))
        elif message["type"] == protocol.GROUND_STATION:
            found.stations.append((message.system, message.component))
        elif message["type"] in protocol.TRAFFIC_RECEIVERS:
            if message.system in (0, 1, system):  # a module may not know the vehicle's id
                found.receiver_beats.append(arrival)
        elif message.component == protocol.AUTOPILOT_COMPONENT:
            found.autopilots.append((message.system, arrival))
    return found
