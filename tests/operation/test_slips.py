"""An administrator's ordinary slips with a payroll, and what a settlement shows of its facts."""

from decimal import Decimal

import pytest

from simulator import InputError, OperatedPool, letters
from tests.operation.story import due, settle
from tests.pools import cohort, scenario

PAYROLL = "member,event,date,amount\nsaver-1,contribution,2025-01-28,100\nsaver-2,contribution,2025-01-28,50"


@pytest.fixture
def pool(tmp_path):
    keys = scenario(
        cohort("old", table="sult", members=3, capital=100_000),
        cohort("saver", table="sult", members=2, age=50, retirement_age=67, premium=1200),
        pool={"rule": "homogeneous", "periods_per_year": 12, "interest": 0.02, "premiums": "received"},
    )
    return OperatedPool.start(keys, tmp_path / "pool")


def test_a_file_of_amounts_is_offered_as_contributions_and_never_as_deaths(pool):
    with pytest.raises(InputError, match='event = "contribution"') as refusal:
        settle(pool, 0, "Personalnummer;Zahldatum;Beitrag\nsaver-1;28.01.2025;100,00")
    assert '"death"' not in str(refusal.value)


def test_a_forgotten_payroll_is_warned_of_and_can_be_given_late(pool):
    assert any("payroll was forgotten" in warning for warning in settle(pool).attrs["warnings"])
    late = settle(pool, 0, PAYROLL)
    assert late.premiums[0] == 150
    assert not any("payroll" in warning for warning in late.attrs["warnings"])


def test_an_old_payroll_is_refused_in_one_line_and_a_single_repeat_by_its_row(pool):
    settle(pool, 0, PAYROLL)
    with pytest.raises(InputError, match=r"^[^\n]*all 2 contributions[^\n]*$"):
        settle(pool, 0, PAYROLL)
    with pytest.raises(InputError, match="line 3: this contribution"):
        settle(pool, 0, PAYROLL.replace("2025-01-28,100", "2025-02-28,100"))


def test_rare_facts_follow_the_payroll_and_an_amendment_shows_its_pension(pool):
    before = due(pool, column="payable")["old-1", "pension"]
    events = f"{PAYROLL}\nold-2,death,2025-01-05,\nold-1,amendment,2025-01-10,"
    booked = settle(pool, 0, events, "member,death_benefit\nold-1,0.5").attrs["booked"]
    assert [row["event"] for row in booked] == ["contribution", "contribution", "death", "amendment", "pension"]
    assert booked[-1]["amount"] == Decimal(due(pool, column="payable")["old-1", "pension"]) != before


@pytest.mark.parametrize("rule", ["super-collective", "homogeneous"])
def test_a_letter_names_what_the_heirs_of_a_last_member_get(tmp_path, rule):
    keys = scenario(cohort("old", table="sult", members=2, capital=100_000), pool={"rule": rule})
    pool = OperatedPool.start(keys, tmp_path / "pool")
    settle(pool)
    letters(pool, tmp_path / "sent")
    text = (tmp_path / "sent" / "old-1.html").read_text("utf-8")
    assert ("no other member of your group" in text) == (rule == "super-collective")
