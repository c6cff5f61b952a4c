"""Flies the short flights in tests/data/flights again, and writes their expected results."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.companion.recording.flights import FLIGHTS, renew

for name in FLIGHTS:
    path = renew(name)
    print(f"{path.name}: {path.stat().st_size / 1e3:.0f} kB")
