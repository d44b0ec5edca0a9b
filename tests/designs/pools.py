"""Small pools, and their figures as the real books give them."""

from dataclasses import replace

import numpy as np

from ledger.formats.codec.figures import COHORT_COLUMNS, cohort_rows, pool_columns, pool_row
from ledger.model.pension_changes import PensionTracker
from simulator.drivers.engine import simulate
from simulator.inputs.load import load_scenario
from simulator.scenario import MONEY

TABLES = {
    "t": {"q": [0.1, 0.2, 0.35, 0.5, 1.0], "first_age": 60},
    "immortal": {"q": [0.0, 0.0, 0.0, 0.0, 1.0], "first_age": 60},
}


def cohort(name, age, members, capital, **keys):
    return {"name": name, "age": age, "members": members, "capital": capital, "table": "t", **keys}


def pool_of(rule, *cohorts, pool=None, capitals=None, **keys):
    """A scenario on the tables above. `capitals` replaces each member's, so that they can differ inside a cohort."""
    scenario = load_scenario({"pool": {"rule": rule, **(pool or {})}, "tables": TABLES, "cohorts": [*cohorts], **keys})
    if capitals is None:
        return scenario
    capital = np.round(np.array(capitals, float) * MONEY).astype(np.int64)
    return replace(scenario, members=replace(scenario.members, capital=capital))


def figures(scenario):
    """For each period, the row of pool.csv and, by cohort, the rows of cohorts.csv, as numbers."""
    periods, trail = [], PensionTracker()
    for step in simulate(scenario):
        books, prices = step.settlement.books, trail.prices
        directory = [{"name": c.name, "birth_year": c.birth_year} for c in step.pool.roster.cohorts]
        row = _numbers(pool_columns(books.terms), pool_row(books, prices))
        for cells in cohort_rows(books, directory, trail.follow(books), prices):
            row[cells[1]] = _numbers(COHORT_COLUMNS, cells)
        periods.append(row)
    return periods


def _numbers(columns, cells):
    words = ("cohort", "class", "status")
    return {name: float(cell or "nan") for name, cell in zip(columns, cells, strict=True) if name not in words}
