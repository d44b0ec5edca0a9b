"""The super-collective rule."""

from simulator.settlement.arithmetic import Arithmetic, Column
from simulator.settlement.odds import Gains, Odds
from simulator.settlement.rules.sharing import SharingRule, Stake


class SuperCollective(SharingRule):
    """A cohort inherits in proportion to its expected estate (Goecke)."""

    sentence = (
        "Under the super-collective rule what the dead release is shared among all cohorts, by what each was expected"
        " to release, and inside a cohort among its survivors."
    )

    def weight(self, calc: Arithmetic, stake: Stake) -> Column:
        """Return the estate that was expected."""
        return stake.risk

    def expected_gain(self, odds: Odds) -> Gains:
        """Return the gains where cohorts inherit by their risk, whoever dies."""
        return odds.by_fixed_weight(odds.risk)
