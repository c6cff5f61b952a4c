"""Draws the paper's three results, and flies the reciprocal swaps. Needs the bench extra."""

import sys
from pathlib import Path

from companion import Config
from sitl import tables
from sitl.campaign import figures
from sitl.campaign.swap import swap

SEEDS = 3

if __name__ == "__main__":
    picture = Path(sys.argv[1] if len(sys.argv) > 1 else "out/paper.png")
    for title, approach in figures.draw(picture).items():
        print(f"{title}: {approach.horizontal:.1f} m, {approach.ratio:.2f} of the limit")
    for method in ("orca", "default"):  # one period of the drifter, a second at a time
        flights = [figures.flown("paper-drifter", method, 5.5 * second) for second in range(16)]
        hits = sum(flight.approach.separation_lost for flight in flights)
        print(f"{method}: hits the drifter at {hits} of 16 phases")
    rows = []
    for count in (2, 4, 8, 16):
        swaps = [swap(count, Config(), seed) for seed in range(SEEDS)]
        closest, last = min(s.closest for s in swaps), max(s.last_arrival for s in swaps)
        rows.append(
            (
                count,
                f"{closest:.2f}",
                f"{sum(s.arrived for s in swaps)} of {count * SEEDS}",
                f"{last:.2f}",
            )
        )
    tables.show(
        ("vehicles", "closest, over the limit", "arrived", "last arrival, over straight"), rows
    )
    print(f"Picture: {picture}")
