"""Sends a sensor's scans to the app. Put your own sensor in the place of `detect`."""

import json
import socket
import sys
import time


def detect(seconds):
    """Yields the range, bearing and elevation of each target: here, an airplane from the east."""
    yield abs(2500.0 - 40.0 * seconds), 90.0 if seconds < 62.5 else 270.0, 0.0


app = ("127.0.0.1", int(sys.argv[1]) if sys.argv[1:] else 7700)
link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
sigma = {"range": 21, "bearing": 1, "elevation": 1}
began = time.monotonic()
while True:
    found = detect(time.monotonic() - began)
    targets = [{"range": r, "bearing": b, "elevation": e, "sigma": sigma} for r, b, e in found]
    link.sendto(json.dumps({"age": 0.0, "targets": targets}).encode(), app)
    time.sleep(0.5)
