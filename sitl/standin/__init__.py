"""A stand-in for PX4: not PX4, but like it wherever the app depends on that."""
