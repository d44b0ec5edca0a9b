"""The overlay rule."""

from simulator.settlement.odds import Gains, Odds
from simulator.settlement.rules.super_collective import SuperCollective


class Overlay(SuperCollective):
    """Super-collective weights, and the dead inherit like the living (Donnelly, Guillén and Nielsen)."""

    sentence = (
        "Under the overlay rule what the dead release is shared among all who were there at the opening, by what each"
        " was expected to release. The share of those who died goes to their heirs."
    )
    the_dead_inherit = True

    def expected_gain(self, odds: Odds) -> Gains:
        """Return the gains where the living and the dead inherit, by their risk."""
        return odds.among_all(odds.risk)
