"""A scenario's settings and tables for service network design."""

from railsim.formats.columns import Schema

SCHEMA = Schema()
