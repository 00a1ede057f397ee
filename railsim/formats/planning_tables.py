"""A scenario's settings and tables for assignment, comparisons and yard closures."""

from railsim.formats.columns import Schema

SCHEMA = Schema()
