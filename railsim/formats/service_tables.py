"""A scenario's settings and tables for a service plan."""

from typing import Any

from railsim.formats.columns import Schema
from railsim.model.railway import Railway
from railsim.model.services import ServicePlan

SCHEMA = Schema()


def build_plan(document: Any, railway: Railway) -> ServicePlan | None:
    """The scenario's service plan, or None if it has none."""
    return None
