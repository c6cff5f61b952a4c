"""Reads elevation models into the terrain that planning uses, and checks what they cover."""
