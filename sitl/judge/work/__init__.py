"""Compares a flight with its reference: the same flight without the traffic.

A flight that meets traffic must do the same work, and may only take longer. What is lost all the
same is excused if the operator was told of it.
"""

from collections.abc import Iterator

from sitl.judge.check import Check, not_judged
from sitl.judge.record import Flight
from sitl.judge.work.items import items_check
from sitl.judge.work.manner import manner_checks
from sitl.judge.work.payload import payload_checks
from sitl.judge.work.told import told_in


def work_checks(flight: Flight, reference: Flight) -> Iterator[Check]:
    orders = flight.own.orders
    if any(order.overrides for order in orders) or len(orders) > len(reference.own.orders):
        yield not_judged("items", "the pilot changed the flight, so its work is not compared")
        return
    told = told_in(flight)
    yield items_check(flight, reference, told)
    yield from payload_checks(flight, reference, told)
    yield from manner_checks(flight, reference)
