"""Joins tracks, prediction and planning: `Avoider` for programs, and `Avoidance` in flight."""
