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
        return stake.kept * calc.over(stake.risk, (calc.one - stake.release) * stake.grown)

    def expected_gain(self, odds: Odds) -> Gains:
        return odds.by_what_is_kept(odds.risk / odds.expected_kept)
