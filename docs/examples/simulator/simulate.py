"""Stands in for a simulator: a steel cantilever, 2 m long, with 5 kN at its end."""

import sys

STEELS = {"S235": (235, 1.0), "S355": (355, 1.2)}  # yield strength in MPa, and price of a kg

width, height, steel = float(sys.argv[1]), int(sys.argv[2]), sys.argv[3]  # sizes in mm

if height > 8 * width:
    raise SystemExit("the solver diverged: the beam buckles sideways")
strength, price = STEELS[steel]
mass = 7.85e-6 * 2000 * width * height
stress = 6 * 5000 * 2000 / (width * height**2)
print(f"mass {mass:.1f} kg, stress {stress:.0f} MPa")
print(mass * price, stress / strength)
