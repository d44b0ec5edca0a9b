"""What an operated pool must carry from one settlement to the next: the age of a health record, and the prices."""

import pytest

from tests.operation.story import settle, started
from tontine import open_run, statement


def test_a_record_that_had_expired_before_it_was_reported_is_erased_at_once(tmp_path):
    """Records are kept for a year here. Berta's ran out in February 2028, and is only reported in 2029."""
    pool = started(tmp_path, per_year=1, health={"onset": 0.02, "excess": 2.0, "delete_after": 1})
    settle(pool)
    settle(pool)
    booked = settle(pool, events="member,event,date\nberta,health,2027-02-10\nclara,health,2029-02-10").attrs["booked"]
    assert [(row["member"], row["event"]) for row in booked] == [("berta", "deletion")]

    settle(pool)
    last_year = open_run(pool).cohorts.query("year == 2030 and `class` == 'impaired'")
    assert last_year.alive.tolist() == [1], "only Clara is on record"
    assert statement(pool, "berta").year.min() == 2029


def test_the_inflation_of_each_period_compounds(tmp_path):
    """A pension is held for the year, so in real terms it falls by exactly the rise of prices."""
    pool = started(tmp_path, per_year=4)
    shown = [settle(pool, inflation=rate).inflation[0] for rate in ("10%", "5%", "-2%", "0%")]
    assert shown == ["10%", "5%", "-2%", "0%"]

    prices = [1, 1.1, 1.1 * 1.05, 1.1 * 1.05 * 0.98]
    cohorts = open_run(pool).cohorts
    pensioners = cohorts[cohorts.cohort == cohorts.cohort[0]]
    assert pensioners.real_pension_index.tolist() == pytest.approx([1 / level for level in prices], abs=1e-9)
