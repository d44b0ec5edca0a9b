"""Histories that nobody chose: a drawn run's events, told to an operated pool, give the books of their replay."""

import csv

import pytest

from ledger.model.periods import Period
from simulator import OperatedPool, audit, letters, run
from tests.operation.story import lines
from tests.pools import HEALTH, busy, cohort

RETURNS = (0.05, -0.1, 0.2, 0, 0.03, 0.01, 0.1, 0.02)
COUPLES = [
    cohort("couples", members=8, spouse={"age": 64, "table": "short", "share": 0.6}),
    cohort("later", age=63, premium=50, retirement_age=66, entry_year=2026)
    | {"spouse": {"age": 67, "table": "short", "share": 0.5}},
]
LAST_YEARS = {
    "death": {"old": 2030, "savers": 2032, "couples": 2030, "later": 2033},
    "spouse_death": {"couples": 2031, "later": 2029},
}


def told(events, period):
    """A life at its last age leaves in the year's first period, whenever it dies."""
    for row in events:
        member, event, year = row["member"], row["event"], int(row["year"])
        if event in ("accept", "decline"):
            yield f"{member},{event},,\n" * (period.ends_year and year == period.year + 1)
        elif event in LAST_YEARS and year == LAST_YEARS[event][member.partition("-")[0]]:
            yield f"{member},{event},,\n" * (period.begins_year and year == period.year)
        elif event not in ("entry", "retirement", "exit") and period.start <= float(row["time"]) < period.end:
            yield f"{member},{event},{year},{row['time']}\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "rule", "per_year", "adjust"),
    [(0, "super-collective", 2, "yearly"), (1, "corridor", 2, "yearly"), (3, "nominal-gain", 2, "each-period")],
)
def test_a_whole_life_of_a_pool(seed, rule, per_year, adjust, tmp_path):
    keys = busy(8) | {"health": HEALTH | {"delete_after": 1.5}, "market": {"returns": RETURNS}}
    keys["cohorts"] += COUPLES
    keys["pool"] = {"rule": rule, "periods_per_year": per_year, "adjust": adjust, "surrender_rate": 0.1}
    history = run(keys, tmp_path / "drawn", seed=seed, ledger=False).folder / "events.csv"
    keys["pool"]["history"], events = history, list(csv.DictReader(history.read_text().splitlines()))
    replayed, pool = run(keys, tmp_path / "run", ledger=False), OperatedPool.start(keys, tmp_path / "pool")
    for period in map(Period(2025, 1, per_year).after, range(len(replayed.pool))):
        file = lines(tmp_path / "events.csv", "member,event,year,time", "".join(told(events, period)))
        pool.settle(str(period), (1 + RETURNS[period.year - 2025]) ** (1 / per_year) - 1, events=file)
    for name in ("pool.csv", "cohorts.csv"):
        assert (pool.folder / name).read_text() == (replayed.folder / name).read_text()
    assert {"deletion", "spouse_death", "surrender", "decline"} <= {row["event"] for row in events}
    assert audit(pool).passed
    assert len(letters(pool, tmp_path / "letters")) > 20
