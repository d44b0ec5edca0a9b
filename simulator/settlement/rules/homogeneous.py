"""The homogeneous rule."""

from simulator.settlement.arithmetic import Arithmetic, Column
from simulator.settlement.odds import Gains, Odds
from simulator.settlement.rules.sharing import SharingRule, Stake


class Homogeneous(SharingRule):
    """Each cohort keeps its own estate (Goecke)."""

    sentence = "Under the homogeneous rule what the dead release stays in their own cohort."

    def weight(self, calc: Arithmetic, stake: Stake) -> Column:
        """Return the account's own estate."""
        return stake.estate

    def expected_gain(self, odds: Odds) -> Gains:
        """Return the gains where each cohort shares alone."""
        return odds.inside_cohorts()
