"""A scenario's settings and tables for a service plan."""

from railsim.formats.columns import Schema

SCHEMA = Schema()
