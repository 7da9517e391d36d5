"""A vehicle that drives 100 m east. Its odometer reads 3% long, and fixes correct it.

Usage: vehicle.py HOST:PORT
"""

import sys

import driftless

with driftless.Client(sys.argv[1]).open("depot", "python-1") as session:
    for step in range(101):
        fix = driftless.fix((step, 0), covariance=0.01) if step % 10 == 0 else None
        estimate = session.localize(
            driftless.measurement(step / 2, odometry=(1.03 * step, 0, 0), fix=fix)
        )
        x, y, _ = estimate.map_from_body
        print(f"{estimate.sequence} {x:.3f} {y:.3f} {estimate.state.name}")
