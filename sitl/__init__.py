"""Everything that tests the flight code. It has commands but no public Python API."""
