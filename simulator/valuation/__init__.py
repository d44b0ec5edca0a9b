"""Values one contract: reserves, surplus, the activity bonus and premium dynamics. Start with `reserves.py`.

The package has no chain and no clock. Its files stand in three layers, and none imports from a layer above it.

1. The public functions, which take arguments and give rows (`arguments.py` helps with both):
   `reserves.py`, `sources.py` (the surplus), `activity.py` (the bonus), `premium_dynamics.py` and `estimates.py`.
2. Reading, which turns a file into what the mathematics takes:
   `markov_model.py` and `deletion_model.py` read the two kinds of contract, with the curves that `assumptions.py`
   makes of the keys in `settings.py`. `decisions.py` reads past decisions on premium increases.
3. The mathematics, which knows no file:
   `markov_surplus.py` and `merged.py` build on `markov.py`, and `deletion_surplus.py` on `deletion.py`.
   `packets.py` has the step counts, `premiums.py` the expected premiums and `logistic.py` the fit of decisions.
   They rest on `term.py`, `solver.py` and `curves.py`.
"""

from simulator.valuation.activity import bonus
from simulator.valuation.estimates import estimate_acceptance
from simulator.valuation.premium_dynamics import doubling, dynamics, dynamics_distribution
from simulator.valuation.reserves import reserve
from simulator.valuation.sources import surplus

__all__ = ["bonus", "doubling", "dynamics", "dynamics_distribution", "estimate_acceptance", "reserve", "surplus"]
