"""A scenario's settings and tables for the capacity model."""

from railsim.formats.columns import Schema

SCHEMA = Schema()
