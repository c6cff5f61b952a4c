"""Leaves out what PX4 flew while the app was at fault, which is no part of the work."""

from sitl.judge.record import Flight, Sample


def without_lapses(flight: Flight, reference: Flight) -> list[Sample]:
    """A failsafe is a lapse if the flight without the traffic and the app had none."""
    planned = any(sample.failsafe for sample in reference.samples())
    return [sample for sample in flight.samples() if planned or not sample.failsafe]
