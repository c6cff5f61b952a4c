"""Everything that tests the flight code. Its only public Python API is `sitl.testing`."""
