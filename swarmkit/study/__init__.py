"""Compares and tunes recipes over problems and seeds."""
