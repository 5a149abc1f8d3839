"""Spreads evaluations, islands and whole runs over workers."""
