"""Whether PX4 takes the vehicle to be on the ground. The times are those of PX4's simulator."""

LEAST_DESCENT = 0.275  # m/s that must be asked for, or a touch of the ground is not noticed
LEAST_CLIMB = 0.1  # m/s that must be asked for, to start the motors again
NOTICING = 4.0  # s on the ground until it counts as a landing
SPOOLING = 2.0  # s after a landing on the way, in which it counts as flying but has yet to lift


class LandDetector:
    def __init__(self) -> None:
        self.landed = True
        self.has_flown = False
        self.is_spooling = False
        self._pressed = 0.0  # s for which it has been told to descend into the ground
        self._spool_left = 0.0  # s

    def note_flight(self) -> None:
        """The vehicle is clear of the ground."""
        self.landed = False
        self.has_flown = True
        self.is_spooling = False
        self._pressed = 0.0

    def note_ground(self, down: float, descent: float, dt: float, *, at_once: bool) -> bool:
        """Takes the down coordinate and the descent that is asked for. Returns True on landing.

        `at_once` leaves out the wait, for a landing after which nothing more would happen.
        """
        if self.is_spooling:
            self._spool_left -= dt
            self.is_spooling = self._spool_left > 0.0
        elif self.landed:
            if self.has_flown and descent < -LEAST_CLIMB:
                self.landed = False
                self.is_spooling = True
                self._spool_left = SPOOLING
        elif down > 0.0 and descent >= LEAST_DESCENT:
            self._pressed += dt
            self.landed = at_once or self._pressed >= NOTICING
            return self.landed
        return False
