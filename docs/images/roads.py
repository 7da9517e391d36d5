#!/usr/bin/env python3
"""Draws roads.svg: one simulated drive, uncorrected and held to the roads by each method.

Usage: docs/images/roads.py build/bin/driftless > docs/images/roads.svg
"""

import cmath
import csv
import math
import random
import subprocess
import sys
import tempfile
from pathlib import Path

# Points are complex numbers, in metres.
STREETS = [(x, x + 300j) for x in range(0, 401, 100)] + [
    (y * 1j, 400 + y * 1j) for y in range(0, 301, 100)
]
# A car drives a metre each step. Each leg is a straight, then a turn in quarters to the left.
LEGS = [(375, 1), (188, 1), (86, -1), (86, 1), (188, 1), (186, -1), (86, 1), (70, 0)]
TURN_STEPS = 11
START = 19 - 1.2j
PANEL_WIDTH = 520


def true_turns() -> list[float]:
    turns: list[float] = []
    for metres, quarters in LEGS:
        turns += [0.0] * metres + [quarters * math.pi / 2 / TURN_STEPS] * TURN_STEPS
    return turns


def drive(turns: list[float], step: float) -> list[tuple[complex, float]]:
    poses = [(START, 0.0)]
    for turn in turns:
        position, yaw = poses[-1]
        poses.append((position + cmath.rect(step, yaw + turn / 2), yaw + turn))
    return poses


def write_recording(folder: Path, poses: list[tuple[complex, float]]) -> None:
    (folder / "car").mkdir()
    (folder / "car/poses.tum").write_text(
        "".join(
            f"{i / 10} {p.real} {p.imag} 0 0 0 {math.sin(yaw / 2)} {math.cos(yaw / 2)}\n"
            for i, (p, yaw) in enumerate(poses)
        )
    )
    (folder / "car/fixes.csv").write_text(
        f"time,x,y,sigma,yaw,sigma_yaw\n0,{START.real},{START.imag},0.3,0,0.01\n"
    )
    (folder / "roads.csv").write_text(
        "WKT,width\n"
        + "".join(f'"LINESTRING({a.real} {a.imag},{b.real} {b.imag})",6\n' for a, b in STREETS)
    )


def replies(program: str, folder: Path, method: str) -> list[complex]:
    options = ["--drift", "visual", "--roads", f"{folder}/roads.csv", "--road-method", method]
    subprocess.run(
        [program, "replay", folder / "car", *options, "--out", folder / method],
        check=True,
        stdout=subprocess.DEVNULL,
    )
    with (folder / method / "car.live.csv").open() as file:
        return [complex(float(row["x"]), float(row["y"])) for row in csv.DictReader(file)]


def line(points: list[complex], style: str) -> str:
    text = " ".join(f"{p.real:.0f},{-p.imag:.0f}" for p in points)
    return f'<polyline points="{text}" fill="none" {style}/>'


def panel(index: int, title: str, path: list[complex], truth: list[complex]) -> str:
    errors = [abs(a - b) for a, b in zip(path, truth, strict=True)]
    rmse = math.sqrt(sum(error**2 for error in errors) / len(errors))
    return "\n".join(
        [
            f'<g transform="translate({60 + index * PANEL_WIDTH} 400)">',
            *(line(list(street), 'stroke="#ddd" stroke-width="9"') for street in STREETS),
            line(truth[::5], 'stroke="#222" stroke-width="1.5" stroke-dasharray="5 4"'),
            line(path[::5], 'stroke="#d9480f" stroke-width="3"'),
            f'<text y="-365">{title}: RMSE {rmse:.1f} m</text></g>',
        ]
    )


def main(program: str) -> None:
    noise = random.Random(1)
    turns = true_turns()
    truth = [position for position, _ in drive(turns, 1)]
    odometry = drive([turn + 1.5e-4 + noise.gauss(0, 6e-4) for turn in turns], 1.02)
    paths = {"Uncorrected": [position for position, _ in odometry]}
    with tempfile.TemporaryDirectory() as scratch:
        write_recording(Path(scratch), odometry)
        paths["Paper baseline"] = replies(program, Path(scratch), "paper-baseline")
        paths["Default"] = replies(program, Path(scratch), "hypotheses")
    print(
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {3 * PANEL_WIDTH} 470" '
        'font-family="sans-serif" font-size="24">\n<rect width="100%" height="100%" fill="white"/>'
    )
    for index, (title, path) in enumerate(paths.items()):
        print(panel(index, title, path, truth))
    print("</svg>")


if __name__ == "__main__":
    main(sys.argv[1])
