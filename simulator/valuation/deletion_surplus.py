"""The surplus of an annuity by source, when health records are deleted and when they are kept."""

import numpy as np

from simulator.mortality.health_course import Array, probability
from simulator.valuation.assumptions import Assumptions
from simulator.valuation.curves import edges_of, integrals
from simulator.valuation.deletion import DeletedRecords, ModelLives
from simulator.valuation.settings import DeletionModel
from simulator.valuation.solver import forward

_SOURCES = ["interest", "standard to dead", "standard to impaired", "impaired to dead", "impaired to standard"]


def deletion_surplus(
    model: DeletionModel, assumptions: Assumptions, years: Array
) -> tuple[list[str], dict[str, Array], float]:
    """The sources' names, columns with a row for each year and a column for each source, and the initial reserve.

    Each term of the extended Thiele equation is a source: its prudent rate less its actual one, both as they are
    observed in the class, times its sum at risk. The last source is the backward term, the deletions themselves.
    """
    records, interest = DeletedRecords(model, assumptions), assumptions.actual_interest(model)
    edges = edges_of(assumptions.horizon, [interest], records.edges)
    discount = forward(lambda time: (np.array([[-interest.at(time)]]), np.zeros(1)), np.ones(1), edges)
    reserves = records.observe(years[:-1], records.prudent)["healthy"]
    size = float(np.abs(reserves).max())

    def by_year(deleting: bool) -> Array:
        prudent, actual = (ModelLives(model, assumptions, basis, deleting) for basis in (False, True))

        def earned(times: Array) -> Array:
            expected, seen = records.observe(times, prudent), records.observe(times, actual)
            standard, impaired = probability(seen["log_standard"]), probability(seen["log_impaired"])
            reserve = expected["expected"]

            def margin(name: str) -> Array:
                return standard * (expected[name] - seen[name])

            sources = [
                (interest.at(times) - assumptions.interest.at(times))
                * (standard * reserve + impaired * seen["impaired"]),
                margin("death_rate") * (records.death_benefit.at(times) - reserve),
                margin("onset_rate") * (seen["just_ill"] - reserve),
                impaired * seen["impaired_surplus"],
                margin("backward_rate") * reserve - margin("arriving"),
            ]
            return np.stack(sources, axis=1) * discount.over(times)

        jumps = edges_of(assumptions.horizon, actual.curves, edges)
        all_edges = edges_of(assumptions.horizon, [], [*jumps, *(jumps + prudent.course.kept_for), *years])
        return integrals(earned, all_edges, years, size)

    deleted, kept = by_year(deleting=True), by_year(deleting=False)
    # The totals are equal in theory. They differ if the standard reserve changes too suddenly to be integrated.
    if abs(deleted.sum() - kept.sum()) > 1e-7 * max(size, np.abs(deleted).sum()):
        raise assumptions.fault(
            "on the prudent basis the standard class all but empties and then refills at once, so its reserve jumps "
            "and the sources cannot be told apart. Lower onset, or add a deletion_rate.",
            "health",
        )
    assumptions.notes.append(
        "deletion changes no payment, so it moves surplus between sources and years and keeps the total"
    )
    return _SOURCES, {"value": deleted, "without_deletion": kept, "deletion_effect": deleted - kept}, float(reserves[0])
