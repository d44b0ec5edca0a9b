"""Each fact moves its member's money by its amount, and nobody else's. A twin pool without the fact is the measure."""

import pytest

from simulator import InputError
from tests.facts.pools import COUPLES, MONEY_BACK, keys, periods
from tests.pools import HEALTH

DIVIDEND = {"payout": "fixed-dividend", "dividend": 0.08}
CORRIDOR = {"rule": "corridor"}
DESIGNS = {
    "single": ({}, []),
    "couple": ({"members": COUPLES}, []),
    "widow": ({"members": COUPLES}, ["2025-02-01,p,death,,,"]),
    "widowed just now": ({"members": COUPLES}, ["2025-02-01,q,death,,,", "2025-05-01,p,death,,,"]),
    "impaired": ({"health": HEALTH}, ["2025-02-01,p,health,,,", "2025-02-01,q,health,,,"]),
    "falls ill just now": ({"health": HEALTH}, ["2025-05-01,p,health,,,"]),
}


def close(figures):
    return pytest.approx(figures, abs=1e-4)


def twins(folder, design, *facts, period=2):
    """Return one opening of a pool without the facts, and the same opening with them."""
    others, rows = design
    return periods(keys(folder, *rows, **others))[period], periods(keys(folder, *rows, *facts, **others))[period]


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize(
    ("fact", "changes"),
    [
        ("p,transfer_in,700,,", {"p": 700}),
        ("p,withdrawal,700,,", {"p": -700}),
        ("p,split,700,,s", {"p": -700, "s": 700}),
        ("u,split,700,,p", {"u": -700, "p": 700}),
        ("r,contribution,700,,", {"r": 700}),
        ("s,contribution,-150,,", {"s": -150}),
        ("p,hold,,,", {}),
    ],
)
def test_a_fact_moves_its_amount_and_the_pension_follows(tmp_path, design, fact, changes):
    plain, changed = twins(tmp_path, DESIGNS[design], f"2025-06-20,{fact}")
    capital = {name: held + changes.get(name, 0) for name, held in plain.capital.items()}
    assert changed.capital == close(capital)
    assert changed.pension == close(
        {name: plain.pension[name] * capital[name] / plain.capital[name] for name in capital}
    )


@pytest.mark.parametrize("design", DESIGNS)
def test_a_share_is_of_the_last_closing_capital(tmp_path, design):
    facts = ["2025-06-20,p,transfer_in,5000,,", "2025-06-20,p,withdrawal,,30 %,", "2025-06-21,p,split,,0.2,u"]
    plain, changed = twins(tmp_path, DESIGNS[design], *facts)
    assert changed.booked("withdrawal") == close([0.3 * plain.capital["p"]])
    assert changed.capital["p"] == close(0.5 * plain.capital["p"] + 5000)


def test_contributions_bear_costs_and_a_negative_one_gets_them_back(tmp_path):
    rows = ["2025-03-01,s,contribution,200,,", "2025-03-02,s,contribution,50,,", "2025-06-01,s,contribution,-200,,"]
    received = keys(tmp_path, *rows, pool={"premiums": "received"}, costs={"contributions": 0.1})
    opened = periods(received)
    assert [period.capital["s"] for period in opened] == close([1000, 1225, 1045, 1045])
    assert [period.capital["u"] for period in opened] == close([3000] * 4)
    assert opened[1].booked("contribution") == [200, 50]


@pytest.mark.parametrize("rate", [0.0371, 0.0413, 0.0597])
def test_an_account_of_which_all_take_everything_keeps_no_millionth(tmp_path, rate):
    rows = [f"2025-06-20,{name},withdrawal,,1," for name in "pqr"]
    books = periods(keys(tmp_path, *rows, market={"returns": [rate]}))[2].settlement.books
    (emptied,) = (row.opening for row in books.accounts if row.opening.alive == 3)
    assert (emptied.capital, emptied.units) == (0, 0)


def test_a_split_may_go_to_an_entrant_of_the_same_opening(tmp_path):
    members = "member,age,capital,table,retirement_age,entry_year\ns,60,1000,t,66,2025\nx,58,10,t,66,2026\n"
    opened = periods(keys(tmp_path, "2025-12-01,s,split,,0.5,x", members=members, years=2))
    assert opened[4].capital == close({"s": 500, "x": 510})


@pytest.mark.parametrize("others", [{"pool": CORRIDOR}, {"members": MONEY_BACK}, {"pool": DIVIDEND}])
def test_savers_of_every_design_take_every_fact(tmp_path, others):
    facts = ["s,transfer_in,700,,", "s,withdrawal,100,,", "s,split,50,,u", "u,contribution,20,,", "u,contribution,-5,,"]
    plain, changed = twins(tmp_path, (others, []), *(f"2025-06-20,{fact}" for fact in facts))
    assert changed.capital == close(plain.capital | {"s": plain.capital["s"] + 550, "u": plain.capital["u"] + 65})


def test_money_buys_a_corridor_pensioner_a_pension_at_the_price_of_a_first_one(tmp_path):
    plain, changed = twins(tmp_path, ({"pool": CORRIDOR}, []), "2025-01-01,p,transfer_in,5000,,", period=0)
    assert changed.pension == close(plain.pension | {"p": 1.5 * plain.pension["p"]})


@pytest.mark.parametrize("others", [{"pool": CORRIDOR}, {"members": MONEY_BACK}])
def test_a_lump_sum_at_the_first_pension_works_where_a_later_one_does_not(tmp_path, others):
    design = (others, ["2025-07-01,s,retirement,,,"])
    plain, changed = twins(tmp_path, design, "2025-07-01,s,withdrawal,,0.3,")
    assert changed.booked("withdrawal") == close([0.3 * 1200])
    assert changed.pension == close(plain.pension | {"s": 0.7 * plain.pension["s"]})


@pytest.mark.parametrize(
    ("fact", "shares"), [("withdrawal,,0.5,", (0.5, 1)), ("split,,0.3,q", (0.7, 1.1)), ("split,,0.3,s", (0.7, 1))]
)
def test_a_fixed_dividend_goes_with_the_capital(tmp_path, fact, shares):
    opened = periods(keys(tmp_path, f"2026-03-01,p,{fact}", pool=DIVIDEND, years=2))[5]
    assert [opened.pension[name] for name in "pqr"] == close([200 * shares[0], 600 * shares[1], 400])


@pytest.mark.parametrize(
    ("others", "rows", "cause"),
    [
        ({}, ["s,withdrawal,5000,,"], r"history.csv line 2: 's' is to give up 5,000.00 .* capital of 1,500.00"),
        ({}, ["s,withdrawal,,0.6,", "s,split,,0.6,u"], "more than their capital"),
        ({}, ["s,transfer_in,9000,,", "s,withdrawal,5000,,"], "more than their capital"),
        ({}, ["s,contribution,-601,,"], "more than all their earlier ones"),
        ({}, ["s,withdrawal,,1,", "s,contribution,-300,,"], "negative contribution of more than their capital"),
        ({}, ["u,death,,,", "s,split,10,,u"], "not in the pool at this opening.*their heirs"),
        ({"pool": CORRIDOR}, ["p,withdrawal,10,,"], "corridor's fund"),
        ({"pool": CORRIDOR}, ["p,split,10,,s"], "corridor's fund"),
        ({"members": MONEY_BACK}, ["p,withdrawal,10,,"], "money back, which allows no withdrawal"),
        ({"members": MONEY_BACK}, ["p,transfer_in,10,,"], "into a pension with money back"),
        ({"members": MONEY_BACK}, ["s,split,10,,p"], "into a pension with money back"),
        ({"pool": DIVIDEND}, ["p,contribution,10,,"], "fixed dividend"),
    ],
)
def test_the_books_refuse_with_the_line_and_the_reason(tmp_path, others, rows, cause):
    with pytest.raises(InputError, match=cause):
        periods(keys(tmp_path, *(f"2026-03-01,{row}" for row in rows), years=2, **others))
