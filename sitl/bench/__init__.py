"""Flies a scenario with an autopilot and the app, and judges it."""
