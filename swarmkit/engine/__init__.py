"""Builds a recipe into a program, and runs it."""
