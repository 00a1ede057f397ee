"""The kinds of config that the commands take, told apart by their keys."""

from dataclasses import dataclass

from railsim.formats import link_cost_tables, link_tables, railway, stop_spacing_config
from railsim.formats.columns import Schema
from railsim.formats.sources import best_schema


@dataclass(frozen=True, eq=False)
class Kind:
    title: str
    schema: Schema


SCENARIO = Kind("a scenario", railway.SCHEMA)
STOP_SPACING = Kind("a config of `stop-spacing`", stop_spacing_config.SCHEMA)
LINK_TABLE = Kind("a table of links for `capacity`", link_tables.WHOLE_SCHEMA)
LINK_COST = Kind("a config of `link-cost`", link_cost_tables.SCHEMA)
KINDS = (SCENARIO, STOP_SPACING, LINK_TABLE, LINK_COST)


def kind_of(source: object) -> Kind:
    """The kind that knows most of the source's keys. In doubt, it is a scenario."""
    schema = best_schema(source, [kind.schema for kind in KINDS])
    return next(kind for kind in KINDS if kind.schema is schema)
