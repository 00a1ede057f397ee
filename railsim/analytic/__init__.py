"""Closed forms, one cited function each."""
