"""The simulated world: a multirotor's dynamics, and the airspace that it must keep to."""
