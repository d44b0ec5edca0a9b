"""What a settlement takes: late reports, entrants, savers' changes and a new basis, and how mistakes are put right."""

import json
from decimal import Decimal

import pytest

from ledger import statement
from simulator import InputError, OperatedPool, audit, open_run, run
from tests.operation.story import due, lines, pool_rows, settle, started
from tests.pools import SHORT, cohort, scenario, with_history

MONTHLY = {"periods_per_year": 12}


def plain_pool(folder, *cohorts, **keys):
    return OperatedPool.start(scenario(*cohorts, **keys), folder / "pool")


def annuity(q, interest):
    """The annuity-due of these yearly rates, summed payment by payment."""
    alive, total = 1.0, 0.0
    for year, rate in enumerate(q):
        total, alive = total + alive / (1 + interest) ** year, alive * (1 - rate)
    return total


SAVERS = cohort("s", age=63, premium=120, retirement_age=66)
DESIGNS = {
    "corridor": scenario(cohort(), SAVERS, pool={"rule": "corridor", "interest": 0.02}, corridor={"safety_share": 0.1}),
    "money back": scenario(cohort(death_benefit="money-back"), pool={"rule": "nominal-gain", "interest": 0.03}),
    "dividend": scenario(cohort(), pool={"rule": "homogeneous", "payout": "fixed-dividend", "dividend": 0.07}),
    "last age": scenario(cohort(age=69), cohort("later", entry_year=2027), pool={"rule": "overlay"}),
}


@pytest.mark.parametrize("design", DESIGNS)
def test_each_design_has_the_books_of_a_run(design, tmp_path):
    returns = (0.3, -0.4, 0.01)
    keys = DESIGNS[design] | {"years": 3, "market": {"returns": returns, "inflation": 0.02}}
    keys = with_history(tmp_path, keys, "2025,a-2,death", "2026,a-3,surrender")
    replayed, pool = run(keys, tmp_path / "run", ledger=False), OperatedPool.start(keys, tmp_path / "pool")
    for rate, event in zip(returns, ("a-2,death", "a-3,surrender", ""), strict=True):
        settle(pool, rate, event and f"member,event\n{event}")
    for name in ("pool.csv", "cohorts.csv"):
        assert (pool.folder / name).read_text() == (replayed.folder / name).read_text()
    assert audit(pool).passed


def test_each_fund_has_its_return(tmp_path):
    market = {"funds": {"shares": {}, "bonds": {}}}
    pool = plain_pool(tmp_path, SAVERS | {"premium": 0, "portfolio": {"shares": 0.25, "bonds": 0.75}}, market=market)
    with pytest.raises(InputError, match="no return for bonds"):
        settle(pool, {"shares": 0.2})
    assert settle(pool, {"bonds": "-4%", "shares": 0.2}).closing_capital[0] == 10_000 + 500 - 300


def test_a_late_death_is_booked_now_and_its_pensions_are_listed(tmp_path):
    pool = started(tmp_path)
    for _ in range(3):
        settle(pool)
    past = (pool.folder / "cohorts.csv").read_text()
    rows = "anna,death,2027-03-31\ngustav,death,2027-04-01\nhans,death,2027-01-05\nhans,spouse_death,2027-08-01"
    result = settle(pool, events=f"member,event,date\n{rows}\nida,death,2027-02-02\nemil,death,2027-10-01")
    assert (pool.folder / "cohorts.csv").read_text().startswith(past)
    assert [row["deaths"] for row in pool_rows(pool)] == [0, 0, 0, 5]
    listed = pool.recoveries()
    shares = {(row.member, row.period[-1]): round(float(row.recoverable / row.paid), 4) for row in listed.itertuples()}
    assert shares == {
        **{("anna", quarter): 1 for quarter in "234"},
        **{("gustav", quarter): 0.4 for quarter in "34"},
        ("hans", "2"): 0.4,
        ("hans", "3"): 0.4,
        ("hans", "4"): 1,
        **{("ida", quarter): 1 for quarter in "234"},
    }
    pensions = listed[listed.kind == "pension"]
    assert all(row.paid == due(pool, row.period, "payable")[row.member, "pension"] for row in pensions.itertuples())
    assert listed[listed.kind == "premium"].recoverable.tolist() == [-900] * 3
    assert result.recoverable[0] == sum(listed.recoverable)


def test_an_entrant_may_buy_the_pension_that_the_others_have(tmp_path):
    pool = plain_pool(tmp_path, cohort(capital=90_000), pool=MONTHLY | {"interest": 0.02})
    pension = due(pool)["a-1", "pension"]
    settle(pool, 0.01, "member,event\na-1,death")
    with pytest.raises(InputError, match="give them a reinstatement"):
        settle(pool, members=f"member,age,table,pension\na-1,65,short,{12 * pension}")
    others = settle(pool, -0.02, dry_run=True).closing_capital[0]
    result = settle(pool, -0.02, members=f"member,cohort,age,table,pension\nnew,a,65,short,{12 * pension}")
    assert due(pool)["new", "pension"] == pytest.approx(pension, abs=Decimal("0.00001"))
    assert due(pool)["a-2", "pension"] == pytest.approx(pension, abs=Decimal("0.00001"))
    assert result.paid_in[0] == pytest.approx(others / 9, abs=Decimal("0.01"))  # there are again ten alike
    settle(pool)
    assert statement(pool, "a-1").events.tolist() == ["entry death"]
    assert audit(pool).passed


def test_a_wrong_return_is_made_good_by_the_next_value(tmp_path):
    pool = plain_pool(tmp_path, SAVERS | {"premium": 0})
    settle(pool, 0.09)
    assert settle(pool, None, value="10291.80").closing_capital[0] == pytest.approx(Decimal("10291.8"))


def test_savers_change_their_premium_and_retirement_and_entrants_come_in_any_month(tmp_path):
    pool = plain_pool(tmp_path, SAVERS | {"members": 3}, pool=MONTHLY)
    rows = "s-1,,,,2400,\ns-2,,,,0,\ns-3,,,,,63\nnew,64,short,500,12,66\nheir,66,short,700,,"
    result = settle(pool, members=f"member,age,table,capital,premium,retirement_age\n{rows}")
    assert (result.premiums[0], result.entrants[0], result.paid_in[0]) == (200 + 1, 2, 1200)
    assert due(pool).keys() == {("s-3", "pension"), ("heir", "pension")}
    assert settle(pool, members="member,retirement_age\ns-1,69").premiums[0] == 201
    settle(pool)
    assert statement(pool, "s-1").cohort.tolist() == ["s", "s", "s-from-2031-01", "s-from-2031-01"]
    assert audit(pool).passed


def test_a_later_members_file_has_the_options_of_the_first(tmp_path):
    first = lines(tmp_path / "m.csv", "member,age,Fund value", "a,65,1000\n")
    options = {
        "file": first,
        "columns": {"capital": "Fund value"},
        "defaults": {"table": "short", "retirement_age": 68},
    }
    pool = OperatedPool.start({"tables": {"short": SHORT}, "pool": {"members": options}}, tmp_path / "pool")
    assert settle(pool, members="member,age,Fund value\nb,66,500").paid_in[0] == 500
    assert settle(pool, members="member,premium\nb,70").premiums[0] == 70
    assert open_run(pool).cohorts.alive.tolist() == [1, 2]


def test_an_entrant_with_money_back_has_a_guarantee_of_their_own(tmp_path):
    pool = plain_pool(tmp_path, cohort(death_benefit="money-back"), pool=MONTHLY | {"interest": 0.03})
    settle(pool, members="member,count,cohort,age,table,capital,death_benefit\nnew,2,a,65,short,5000,money-back")
    pension = due(pool)["new-1", "pension"]
    settle(pool, 0.01, "member,event\nnew-1,death")
    assert due(pool)["new-1", "death_benefit"] == pytest.approx(5000 - pension, abs=Decimal("0.000002"))


def test_a_new_basis_holds_from_the_next_opening_and_needs_no_old_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    q, other = SHORT["q"], [0.1, 0.1, 0.1, 0.1, 0.1, 0.5, 0.5, 0.5, 1.0]

    def table(name, rates):
        return lines(tmp_path / name, "age,q", "".join(f"{age},{rate}\n" for age, rate in enumerate(rates, 63)))

    tables = {"best": {"file": table("t.csv", q)}, "same": "best", "apart": {"file": "t.csv"}}
    cohorts = [cohort(name, table=name) for name in tables]
    pool = plain_pool(tmp_path, *cohorts, tables=tables, pool={"rule": "homogeneous"})
    (tmp_path / "t.csv").unlink()
    settle(pool, changes={"tables.best.scale": 0.5, "pool.interest": 0.04})
    settle(pool, changes={"tables.apart.file": str(table("new.csv", other)), "costs.pensions": 0.1})
    (tmp_path / "new.csv").unlink()
    settle(pool)

    rows, halved = open_run(pool).cohorts.set_index(["cohort", "year"]), [rate / 2 for rate in q[:-1]] + [1]
    assert rows.annuity["best", 2025] == pytest.approx(annuity(q[2:], 0))
    assert rows.annuity["best", 2026] == rows.annuity["same", 2026] == pytest.approx(annuity(halved[3:], 0.04))
    assert rows.annuity["apart", 2026] == pytest.approx(annuity(q[3:], 0.04))
    assert rows.annuity["apart", 2027] == pytest.approx(1.1 * annuity(other[4:], 0.04))
    assert rows.change_basis["best", 2026] == pytest.approx(annuity(q[3:], 0) / annuity(halved[3:], 0.04))
    declared = json.loads((pool.folder / "run.json").read_text())["declarations"]
    assert declared[2]["content"]["set"] == {"tables.apart.file": "new.csv", "costs.pensions": 0.1}
    assert [name for each in declared for name in each["content"]["basis"]] == [
        f"basis-{y}.json" for y in range(2025, 2028)
    ]
    assert audit(pool).passed
    assert not any(str(tmp_path).encode() in path.read_bytes() for path in pool.folder.glob("*.*"))


def test_of_two_names_for_one_table_only_the_named_one_changes(tmp_path):
    tables = {"best": "de-male", "price": "de-male"}
    pool = plain_pool(tmp_path, cohort(table="best", pricing_table="price"), tables=tables)
    before = settle(pool, dry_run=True).pensions[0]
    assert settle(pool, changes={"tables.best.scale": 0.5}, dry_run=True).pensions[0] == before
    assert settle(pool, changes={"tables.price.scale": 0.5}, dry_run=True).pensions[0] < before
    assert "no member is on" in settle(pool, changes={"tables.x": "de-female"}, dry_run=True).attrs["warnings"][0]


def test_a_pool_outlives_its_members_and_takes_new_ones(tmp_path):
    pool = plain_pool(tmp_path, cohort(members=1))
    assert settle(pool, events="member,event\na-1,death").members[0] == 0
    settle(pool)
    assert settle(pool, members="member,age,table,capital\nnew,64,short,10").members[0] == 1
    assert audit(pool).passed


def test_closing_drops_the_open_period_but_not_what_leavers_are_owed(tmp_path):
    pool = plain_pool(tmp_path)
    closing = settle(pool, events="member,event\na-1,surrender").closing_capital[0]
    status = pool.close()
    assert (status.state[0], status.capital[0], list(due(pool))) == ("closed", closing, [("a-1", "surrender")])
    paid = [pool.payments(year) for year in (2025, 2026)]
    assert status.carried[0] == sum(sum(rows.amount - rows.payable) for rows in paid)
    assert audit(pool, head=status["head"][0]).passed
    for act in (pool.close, lambda: pool.settle(2026, 0)):
        with pytest.raises(InputError, match="closed for good"):
            act()


def test_a_dry_run_shows_the_rate_and_what_changes_for_each_saver(tmp_path):
    pool = plain_pool(tmp_path, SAVERS, pool=MONTHLY)
    files = {
        "members": "member,premium,retirement_age\ns-1,4800,\ns-2,120,68",
        "events": "member,event\ns-3,retirement",
    }
    result = settle(pool, 0.003, **files, dry_run=True)
    assert result["return"][0] == "0.3%"
    assert [tuple(row.values()) for row in result.attrs["booked"]] == [
        ("s-1", "premium", 4800, "a year, in place of 120.00"),
        ("s-2", "retirement", None, "in 2030-01, in place of 2028-01"),
        ("s-3", "retirement", None, "in 2025-02, in place of 2028-01"),
    ]
    with pytest.raises(InputError, match="leading zeros from 's-1'"):
        settle(pool, members="member,age,table,capital\ns-001,65,short,5")


def test_a_pool_may_begin_within_a_year(tmp_path):
    pool = plain_pool(tmp_path, cohort(members=1, capital=1000), pool={"periods_per_year": 4}, start_period=3)
    assert pool.status().period[0] == "2025-03"
    settle(pool)
    assert [(row["period"], row["capital"]) for row in pool_rows(pool)] == [(3, 1000)]
    with pytest.raises(InputError, match="from 2025-03 to 2025-04"):
        pool.payments("2025-02")
    assert audit(pool).passed
