"""The first pension in its month, and a start in mid-year, as they are read."""

import json

import pytest

from ledger.model.periods import Period
from simulator.drivers.engine import simulate
from simulator.errors import InputError
from simulator.gains.expected import growth_of
from simulator.gains.kinds import first_kinds
from simulator.gains.stakes import first_stakes
from simulator.inputs.load import load_scenario, with_january_pensions
from simulator.scenario.model import MONEY
from simulator.scenario.stored import restored, stored

LAW = {"law": {"makeham": [0.00022, 2.7e-06, 1.124], "last_age": 130}}


@pytest.fixture
def load(tmp_path):
    def load(members, *, per_year=12, pool=None, returns=None, **top):
        (tmp_path / "members.csv").write_text(members)
        source = {"file": str(tmp_path / "members.csv"), "defaults": {"table": "law", "count": 1}}
        if returns:
            (tmp_path / "returns.csv").write_text(returns)
            top.setdefault("market", {"returns": str(tmp_path / "returns.csv")})
        keys = {"members": source, "periods_per_year": per_year, **(pool or {})}
        return load_scenario({"years": 1, "tables": LAW, "pool": keys, **top})

    return load


def first_pensions(scenario):
    return [str(scenario.cohorts[place].first_pension(scenario.periods_per_year)) for place in scenario.members.cohort]


@pytest.mark.parametrize(
    ("per_year", "expected"),
    [
        (12, ["2025-03", "2025-04", "2027-01", "2025-01"]),
        (4, ["2025-02", "2025-02", "2027-01", "2025-01"]),
        (1, ["2026", "2026", "2027", "2025"]),
    ],
)
def test_a_date_means_the_first_opening_from_then_on(load, per_year, expected):
    days = ["2025-03-01", "2025-03-02", "2026-12-02", "2019-05-05"]
    rows = "".join(f"m{row},64,1000,{day}\n" for row, day in enumerate(days))
    assert first_pensions(load(f"member,age,capital,retirement_date\n{rows}", per_year=per_year)) == expected


def test_cohorts_are_named_by_their_month_and_format_2_waits_for_january(load):
    scenario = load("member,age,capital,premium,retirement_date\na,64,1,9,2025-03-01\nb,64,1,9,2026-01-01\n")
    assert [cohort.name for cohort in scenario.cohorts] == ["law-64-retires-2025-03", "law-64-retires-65"]
    old = with_january_pensions(scenario)
    assert first_pensions(old) == ["2026-01", "2026-01"]
    assert [cohort.name for cohort in old.cohorts] == ["law-64"]


def test_a_birthday(load):
    members = "member,birth_date,capital,retirement_age\na,1960-02-14,1,65\nb,1960-02-29,1,66\nc,1961-01-01,1,65\n"
    assert first_pensions(load(members, pool={"retire": "birthday"})) == ["2025-03", "2026-03", "2026-01"]
    assert first_pensions(load(members)) == ["2026-01", "2027-01", "2026-01"]


def test_a_birthday_that_is_to_come_needs_a_birth_date(load):
    birthday = {"retire": "birthday"}
    assert first_pensions(load("age,capital,retirement_age\n65,1,65\n", pool=birthday)) == ["2025-01"]
    with pytest.raises(InputError, match=r"line 2.*needs a birth_date"):
        load("age,capital,retirement_age\n64,1,65\n", pool=birthday)
    block = {"name": "b", "members": 1, "capital": 1, "age": 60, "retirement_age": 65, "table": "law"}
    with pytest.raises(InputError, match="a block has none"):
        load("age,capital\n65,1\n", pool=birthday, cohorts=[block])


def test_what_lies_before_a_start_in_july(load):
    header = "member,age,capital,premium,retirement_date,death_date\n"
    scenario = load(f"{header}a,64,1,0,2025-03-01,\nb,64,1,9,2025-08-01,\nc,70,1,0,,2025-06-30\n", start_period=7)
    assert first_pensions(scenario) == ["2025-07", "2025-08"]
    with pytest.raises(InputError, match="the pension has begun"):
        load(f"{header}a,64,1,9,2025-07-01,\n", start_period=7)
    with pytest.raises(InputError, match="after entering"):
        load(f"{header}a,64,1,0,,2025-07-01\n", start_period=7)


def test_a_start_period_must_be_one_of_the_year(load):
    with pytest.raises(InputError, match="no period 7, as periods_per_year is 4"):
        load("age,capital\n65,1\n", per_year=4, start_period=7)


def test_a_pension_is_bought_at_the_start(load):
    """Without interest, and with no death in the first year, a start in July saves six instalments of 100."""
    tables = {"law": {"q": [0, 1], "first_age": 65}}
    january, july = (load("age,pension\n65,1200\n", tables=tables, start_period=start) for start in (1, 7))
    assert (january.members.capital[0] - july.members.capital[0]) / MONEY == pytest.approx(600)


def test_only_the_keys_that_are_used_are_stored(load):
    plain = json.dumps(stored(load("age,capital\n65,1\n")))
    assert not [key for key in ("start_period", "premiums", "retire", "amendments") if f'"{key}"' in plain]
    used = load("age,capital\n65,1\n", start_period=7, pool={"premiums": "received", "retire": "birthday"})
    again = restored(stored(used))[0]
    assert (again.first_period, again.premiums, again.retire) == (Period(2025, 7, 12), "received", "birthday")


def test_a_market_file_may_begin_with_the_pool(load):
    returns = "month,return,inflation\n2025-11,0.02,0.001\n2025-12,-0.01,0.003\n"
    market = load("age,capital\n65,1\n", start_period=11, returns=returns).market
    assert market.funds[0].period_returns[10:] == (0.02, -0.01)
    assert (1 + market.inflation[0]) ** (2 / 12) == pytest.approx(1.001 * 1.003)
    with pytest.raises(InputError, match="no return for 2025"):
        load("age,capital\n65,1\n", start_period=10, returns=returns)


def test_an_index_needs_only_the_level_before_the_start(load, tmp_path):
    market = {"returns": {"file": str(tmp_path / "returns.csv"), "units": {"return": "index"}}}
    levels = "month,return\n2025-10,100\n2025-11,110\n2025-12,99\n"
    scenario = load("age,capital\n65,1\n", start_period=11, returns=levels, market=market)
    assert scenario.market.funds[0].period_returns[10:] == pytest.approx((0.1, -0.1))


def test_fairness_looks_at_the_first_period(load):
    returns = "month,return\n2025-11,0.03\n2025-12,0.01\n"
    scenario = load(
        "age,capital,premium,retirement_date\n80,1000,0,\n70,0,120,2030\n", start_period=12, returns=returns
    )
    kinds = first_kinds(scenario)
    assert growth_of(scenario, kinds) == pytest.approx([1.01, 1.01])
    opened = next(simulate(scenario)).settlement.books.accounts
    invested = [(row.opening.capital - row.opening.pensions) / MONEY for row in opened]
    assert first_stakes(scenario, kinds).before_growth.stake == pytest.approx(invested)
