"""Small pools for tests, and ways to read their results exactly."""

import csv
from decimal import Decimal

SHORT = {"q": [0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.6, 1.0], "first_age": 63}
SULT = {"makeham": [0.00022, 2.7e-6, 1.124], "last_age": 120}
HEALTH = {"onset": 0.3, "excess": 1.0, "fade": 0.1, "deletion_rate": 0.6}


def cohort(name="a", **keys):
    return {"name": name, "age": 65, "members": 10, "capital": 1000, "table": "short", **keys}


def scenario(*cohorts, **keys):
    return {"tables": {"short": SHORT, "sult": SULT}, "cohorts": list(cohorts or [cohort()]), **keys}


def busy(years=4, **keys):
    """Has every kind of entry: savers, entrants, moves and erasures."""
    return scenario(
        cohort("old", members=14),
        cohort("savers", age=63, members=14, premium=100, retirement_age=65),
        years=years,
        health=HEALTH,
        dynamics={"rate": 0.05, "accept": [0.7, 0.5]},
        market={"expected_return": 0.03, "volatility": 0.1},
        **keys,
    )


def with_history(folder, keys, *events, header="year,member,event"):
    path = folder / "history.csv"
    path.write_text("\n".join([header, *events]) + "\n")
    return {**keys, "pool": {**keys.get("pool", {}), "history": str(path)}}


def exact_rows(path):
    """A results file with its numbers as decimals."""
    with path.open(encoding="utf-8", newline="") as file:
        return [
            {
                key: cell if key in ("cohort", "class", "status") or not cell else Decimal(cell)
                for key, cell in row.items()
            }
            for row in csv.DictReader(file)
        ]


def assert_balanced(folder):
    for row in exact_rows(folder / "cohorts.csv") + exact_rows(folder / "pool.csv"):
        came = row["capital"] + row["contributions"] + row["growth"] + row["inheritance"]
        went = row["pensions"] + row["estate"] + row["death_benefits"] + row["costs"] + row["surrenders"]
        assert came - went == row["closing_capital"] >= 0
        assert "cohort" in row or row["estate"] == row["inheritance"]
