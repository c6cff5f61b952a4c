"""Judges a recorded flight. It shares no guidance or geometry code with the app."""
