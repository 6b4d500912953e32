"""Reads the inputs as JSON from stdin, and prints the outputs as JSON."""

import json
import sys

MASS = 100.0  # kg
STEP = 1e-4  # s
STEPS = 5000


def peak_displacement(stiffness: float, damping: float, force: float) -> float:
    position = velocity = peak = 0.0
    for _ in range(STEPS):
        velocity += STEP * (force - stiffness * position - damping * velocity) / MASS
        position += STEP * velocity
        peak = max(peak, position)
    return peak


inputs = json.load(sys.stdin)
print(json.dumps({"peak": peak_displacement(inputs["k"], inputs["c"], inputs["F"])}))
