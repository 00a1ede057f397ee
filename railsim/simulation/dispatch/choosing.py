"""Which layer of choice the dispatcher asks."""

from railsim.model.railway import Railway
from railsim.simulation.choice.policy import Custom, Policy
from railsim.simulation.choice.precedence import Precedence
from railsim.simulation.dispatch.agenda import Agenda
from railsim.simulation.safety.interlocking import Interlocking
from railsim.simulation.track.layout import Layout


def precedence_for(
    railway: Railway, layout: Layout, interlocking: Interlocking, policy: Policy, agenda: Agenda
) -> Precedence:
    """Return the rules, or under the policy `optimise` a plan that falls back on them."""
    if railway.dispatch.policy != "optimise" or isinstance(policy, Custom):
        return Precedence(layout, interlocking, policy)
    from railsim.simulation.planned.policy import PlannedPrecedence  # loads the planner

    return PlannedPrecedence(layout, interlocking, policy, railway, agenda.wake)
