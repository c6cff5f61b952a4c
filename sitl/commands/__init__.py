"""The test bench for npvo: simulated flights, scoring and verification."""
