"""Formulas for the delay that trains cause each other on a line."""
