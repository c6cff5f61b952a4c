"""How PX4 flies a plane, and a VTOL in its transitions and on the wing."""
