"""The nominal-gain rule."""

from simulator.settlement.arithmetic import Arithmetic, Column
from simulator.settlement.odds import Gains, Odds
from simulator.settlement.rules.sharing import SharingRule, Stake


class NominalGain(SharingRule):
    """Survivors inherit in proportion to the gain that would make their bet fair (Sabin and Forman)."""

    sentence = (
        "Under the nominal-gain rule what the dead release is shared among all survivors, by the gain that makes the "
        "bet of each fair. For a single life that is capital times the odds of dying."
    )

    def weight(self, calc: Arithmetic, stake: Stake) -> Column:
        """Return what is kept, times the expected estate over the capital that was expected to be kept."""
        expected_kept = (calc.one - stake.release) * stake.grown
        return stake.kept * calc.over(stake.risk, expected_kept)

    def expected_gain(self, odds: Odds) -> Gains:
        """Return the gains where all that is kept inherits, by the odds of its loss."""
        return odds.by_what_is_kept(odds.risk / odds.expected_kept)
