"""Recipes: their model, and how they are read, changed, checked and written."""
