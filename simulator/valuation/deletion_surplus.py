"""The surplus of an annuity by source, when health records are deleted and when they are kept."""

import numpy as np

from simulator.mortality.health_course import Array, probability
from simulator.valuation.curves import Curve, edges_of, integrals
from simulator.valuation.deletion import DeletedRecords, ModelLives
from simulator.valuation.solver import forward

SOURCES = ("interest", "standard to dead", "standard to impaired", "impaired to dead", "impaired to standard")


class DeletionSurplus:
    """The surplus of an annuity that keeps its prudent reserves while the actual `interest` comes true.

    Each term of the extended Thiele equation is a source: its prudent rate less its actual one, both as they are
    observed in the class, times its sum at risk. The last source is the backward term, the deletions themselves.
    """

    def __init__(self, records: DeletedRecords, interest: Curve) -> None:
        self._records = records
        self._term = records.term
        self._interest = interest
        self._years = records.term.anniversaries()
        self._edges = edges_of(records.term.horizon, [interest], records.edges)
        self._discount = forward(lambda time: (np.array([[-interest.at(time)]]), np.zeros(1)), np.ones(1), self._edges)
        reserves = records.observe(self._years[:-1], records.prudent).healthy
        self._largest_reserve = float(np.abs(reserves).max())
        self.initial_reserve = float(reserves[0])

    def by_year(self, prudent: ModelLives, actual: ModelLives) -> Array:
        """Return the discounted surplus, with a row for each year and a column for each of `SOURCES`."""
        jumps = edges_of(self._term.horizon, actual.curves, self._edges)
        expiries = jumps + prudent.population.kept_for
        edges = edges_of(self._term.horizon, [], [*jumps, *expiries, *self._years])
        return integrals(lambda times: self._earned(times, prudent, actual), edges, self._years, self._largest_reserve)

    def check_totals(self, with_deletion: Array, without_deletion: Array) -> None:
        """Refuse totals that differ, although they are equal in theory.

        They differ if the standard reserve changes too suddenly to be integrated.
        """
        size = max(self._largest_reserve, np.abs(with_deletion).sum())
        if abs(with_deletion.sum() - without_deletion.sum()) > 1e-7 * size:
            raise self._term.fault(
                "on the prudent basis the standard class all but empties and then refills at once, so its reserve "
                "jumps and the sources cannot be told apart. Lower onset, or add a deletion_rate.",
                "health",
            )

    def _earned(self, times: Array, prudent: ModelLives, actual: ModelLives) -> Array:
        """Return the discounted rate at which each source earns, with a row for each time."""
        expected = self._records.observe(times, prudent)
        seen = self._records.observe(times, actual)
        in_standard = probability(seen.log_standard)
        in_impaired = probability(seen.log_impaired)
        reserve = expected.standard

        interest_margin = self._interest.at(times) - self._term.interest.at(times)
        death_margin = in_standard * (expected.death_rate - seen.death_rate)
        onset_margin = in_standard * (expected.onset_rate - seen.onset_rate)
        backward_margin = in_standard * (expected.backward_rate - seen.backward_rate)
        arriving_margin = in_standard * (expected.arriving - seen.arriving)
        sources = [
            interest_margin * (in_standard * reserve + in_impaired * seen.impaired),
            death_margin * (self._records.death_benefit.at(times) - reserve),
            onset_margin * (seen.just_ill - reserve),
            in_impaired * seen.impaired_surplus,
            backward_margin * reserve - arriving_margin,
        ]
        return np.stack(sources, axis=1) * self._discount.over(times)
