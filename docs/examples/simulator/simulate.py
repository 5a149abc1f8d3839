"""Stands in for a simulator: a steel cantilever, 2 m long, with 5 kN at its end."""

import argparse

STEELS = {"S235": (235, 1.0), "S355": (355, 1.2)}  # yield strength in MPa, and price of a kg

parser = argparse.ArgumentParser()
parser.add_argument("--width", type=float, help="mm")
parser.add_argument("--height", type=int, help="mm")
parser.add_argument("--steel", choices=STEELS)
beam = parser.parse_args()

if beam.height > 8 * beam.width:
    raise SystemExit("the solver diverged: the beam buckles sideways")
strength, price = STEELS[beam.steel]
mass = 7.85e-6 * 2000 * beam.width * beam.height
stress = 6 * 5000 * 2000 / (beam.width * beam.height**2)
print(f"mass {mass:.1f} kg, stress {stress:.0f} MPa")
print(mass * price, stress / strength)
