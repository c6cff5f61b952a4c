"""Detect and avoid for PX4 drones."""
