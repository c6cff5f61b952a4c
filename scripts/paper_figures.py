"""Draws the paper's three results, and flies the reciprocal swaps. Needs the bench extra."""

import sys
from pathlib import Path

from companion import Config
from sitl.campaign.swap import swap
from sitl.figures import paper
from sitl.support import tables

if __name__ == "__main__":
    picture = Path(sys.argv[1] if len(sys.argv) > 1 else "out/paper.png")
    for title, approach in paper.draw(picture).items():
        print(f"{title}: {approach.horizontal:.1f} m, {approach.ratio:.2f} of the limit")
    for method in ("orca", "default"):  # one period of the drifter, a second at a time
        flights = [paper.flown("paper-drifter", method, 5.5 * second) for second in range(16)]
        hits = sum(flight.approach.separation_lost for flight in flights)
        print(f"{method}: hits the drifter at {hits} of 16 phases")
    swaps = [swap(count, Config()) for count in (2, 4, 8, 16)]
    tables.show(
        ("vehicles", "closest, over the limit", "arrived", "last arrival, over straight"),
        [(s.vehicles, f"{s.closest:.2f}", s.arrived, f"{s.last_arrival:.2f}") for s in swaps],
    )
    print(f"Picture: {picture}")
