"""Rebuilds the shipped weights from generated flights."""
