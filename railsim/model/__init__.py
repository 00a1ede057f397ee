"""Frozen inputs in SI units. No I/O."""
