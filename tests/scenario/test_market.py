"""Funds, portfolios and given returns."""

import calendar
import math

import pytest

from simulator.errors import InputError
from tests.files.workbooks import xlsx

FUNDS = {"market.funds": {"stocks": {"expected_return": 0.06}, "bonds": {}, "gold": {}}, "cohorts.portfolio": "bonds"}
COHORT = {"name": "b", "age": 65, "members": 1, "capital": 1, "table": "t"}


@pytest.mark.parametrize(
    ("portfolio", "weights"),
    [
        ("Bonds", (0, 10**6, 0)),
        ("mixed", (600_000, 400_000, 0)),
        (dict.fromkeys(["stocks", "bonds", "gold"], 0.3333), (333_333, 333_334, 333_333)),
    ],
)
def test_portfolios(load, portfolio, weights):
    scenario = load(FUNDS | {"portfolios.mixed": {"bonds": 0.4, "stocks": 0.6}, "cohorts.portfolio": portfolio})
    assert scenario.cohorts[0].portfolio == weights


def test_correlation(load):
    assert load().market.correlation == ((1.0,),)
    assert load(FUNDS).market.correlation == ((1, 0, 0), (0, 1, 0), (0, 0, 1))
    assert load(FUNDS | {"market.correlation": -0.5}).market.correlation[1] == (-0.5, 1, -0.5)  # singular, but possible


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"market.correlation": -0.51}, "not positive semi-definite"),
        ({"market.correlation": [[1, 0], [0, 1]]}, "3 rows of 3"),
        ({"market.correlation": []}, "3 rows of 3"),
        ({"market.correlation": [[1, 0, 0], [0.5, 1, 0], [0, 0, 1]]}, "symmetric"),
        ({"market.correlation": 0.5, "market.funds": None}, "between funds"),
        ({"market.volatility": 0.1}, "each fund has its own"),
        ({"market.funds": {f"f{n}": {} for n in range(13)}}, "at most 12"),
        ({"cohorts.portfolio": None}, "portfolio is needed"),
        ({"cohorts.portfolio": "bond"}, "Did you mean 'bonds'"),
        ({"cohorts.portfolio": {"bonds": 0.5}}, "add up to 0.5"),
        ({"portfolios.unused": {"stock": 1}}, "portfolios.unused: there is no fund 'stock'"),
        ({"portfolios.gold": {"gold": 1}}, "same name"),
        ({"market.funds.gold.returns": [0.1, -1]}, r"returns\[2\]: -1 is out of range"),
        ({"market.funds.gold.returns": [0.1, 0.1]}, "no return for 2027.*years = 2"),
        (
            {"pool.rule": "corridor", "cohorts": [COHORT | {"name": f, "portfolio": f} for f in ("gold", "bonds")]},
            "one fund for all",
        ),
    ],
)
def test_refusals(load, changes, cause):
    with pytest.raises(InputError, match=cause):
        load(FUNDS | changes)


@pytest.mark.parametrize(
    "text",
    [
        "year,return\n2026,-0.1\n2024,0.5\n2025,0.055\n2027,0\n",
        "Jahr;Rendite\n2025;5,5 %\n2026;-10 %\nMittelwert;-2,25 %\n",
        "year,period,return\n2025,1,0.055\n2026,2,-0.1\n",
        "Year;Return (%)\n2025;5,5\n2026;−10\n",
    ],
)
def test_a_file_of_returns(load, text):
    assert load({"years": 2}, returns=text).market.funds[0].returns == (0.055, -0.1)


def test_one_file_serves_several_funds(load, tmp_path):
    (tmp_path / "r.csv").write_text("year,bonds,stocks\n2025,0.01,0.2\n")
    scenario = load(FUNDS | {"years": 1, "market.funds.stocks.returns": "r.csv", "market.funds.bonds.returns": "r.csv"})
    assert [fund.returns for fund in scenario.market.funds] == [(0.2,), (0.01,), None]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("2025,5\n2026,3", "line 2: return 5 would be 500%"),
        ("2025,-100%\n2026,0", "above -100 %"),
        ("2025,NaN\n2026,1e999", "(?s)line 2: .*not a number.*line 3: .*too large"),
        ("2025,0\n2025,0", "line 3: the year 2025 is already on line 2"),
        ("2025,0\n2027,0", "no return for 2026"),
    ],
)
def test_faulty_returns(load, rows, cause):
    with pytest.raises(InputError, match=cause):
        load({"years": 2}, returns=f"year,return\n{rows}\n")


def test_per_cent_is_not_taken_twice_from_a_workbook(load, tmp_path):
    xlsx(tmp_path / "r.xlsx", One=[["year", "return in %"], [2025, 0.05]])
    with pytest.raises(InputError, match="formatted as per cent"):
        load({"years": 1, "market.returns": "r.xlsx"})


def months(header, label):
    """A file of 2025 whose first month gains 10 % and whose last loses 20 %."""
    return "\n".join([header, *(f"{label(month)},{ {1: 0.1, 12: -0.2}.get(month, 0) }" for month in range(1, 13))])


@pytest.mark.parametrize(
    "text",
    [
        months("year,month,return", lambda month: f"2025,{month}"),
        months("Jahr,Monat,Rendite", lambda month: f"2025,{calendar.month_name[month]}"),
        months("date,monthly return", lambda month: f"28/{month:02}/2025"),
        months("month,return", lambda month: f"2025-{month:02}"),
        months(",return", lambda month: f"{calendar.month_abbr[month]} 2025"),
        "quarter,return\n2025-Q1,0.1\n2025-Q2,0\n2025-Q3,0\n2025-Q4,-0.2",
        "year,quarter,return\n2025,1,0.1\n2025,2,0\n2025,3,0\n2025,4,-0.2",
    ],
)
def test_months_and_quarters_are_compounded(load, text):
    (fund,) = load({"years": 1, "pool.periods_per_year": 2}, returns=text).market.funds
    assert fund.period_returns == pytest.approx((0.1, -0.2))
    assert fund.returns == pytest.approx((1.1 * 0.8 - 1,))


def test_a_quarters_return_is_spread_over_its_months(load):
    text = "date,return\n2025-03-31,0.331\n2025-06-30,0\n2025-09-30,0\n2025-12-31,0"
    (fund,) = load({"years": 1, "pool.periods_per_year": 12}, returns=text).market.funds
    assert fund.period_returns == pytest.approx([0.1] * 3 + [0] * 9)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("year,month,return\n2025,1,0.01", "no return for 2025 as a whole"),
        (months("month,return", lambda month: f"2025-{month:02}").replace("2025-07,0\n", ""), "2025 as a whole"),
        (months("month,return p.a.", lambda month: f"2025-{month:02}"), "has rates for 1 a year"),
        ("date,return\n2025-01-02,0\n2025-01-03,0\n2025-02-03,0", "month 2025-01 is already on line 2"),
        ("year,return\n2025,104\n2026,110", "an index"),
    ],
)
def test_what_is_no_years_return_is_refused(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load({"years": 1}, returns=text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("year,return\n2023,0.1\n2024,-0.05\n2025,1.28", 1.28),
        ("year,return\n2023,12\n2024,-5\n2025,0.4", 0.004),
        ("year,land,return\n2025,N,0.1\n2025,S,0.2", 0.1),
        ("year,return\n2024,0.1\nlater,\n2025,0.2", 0.2),
    ],
)
def test_the_line_in_a_refusal_gives_the_true_return(load, pasted, text, expected):
    with pytest.raises(InputError) as refusal:
        load({"years": 1}, returns=text)
    assert load({"years": 1} | pasted(refusal.value), returns=text).market.funds[0].returns == (expected,)


def test_years_outside_the_run_do_no_harm(load):
    text = "year,return\n2021,n/a\n2022,\n2023,1.28\n2024,0.1\n2025,0.05"
    assert load({"years": 1}, returns=text).market.funds[0].returns == (0.05,)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (None, (0.02, 0.03)),
        ("CPI", (0.04, 0.05)),
        (0.01, (0.01, 0.01)),
        ([0.1, 0, 0], (0.1, 0)),
        ("returns.csv", (0.02, 0.03)),
    ],
)
def test_inflation(load, given, expected):
    text = "year,return,inflation,CPI (%)\n2025,0,0.02,4\n2026,0,0.03,5"
    assert load({"years": 2, "market.inflation": given}, returns=text).market.inflation == expected


def test_faulty_inflation_is_refused_only_where_it_was_asked_for(load):
    text = "year,return,inflation\n2025,0,0.02\n2026,0,"
    scenario = load({"years": 2}, returns=text)
    assert (scenario.market.inflation, len(scenario.warnings)) == (None, 1)
    with pytest.raises(InputError, match="line 3: inflation is empty"):
        load({"years": 2, "market.inflation": "inflation"}, returns=text)
    with pytest.raises(InputError, match="no inflation for 2026"):
        load({"market.inflation": [0.02]})


def test_past_years_are_those_that_all_columns_cover(load, tmp_path):
    text = "year,S&P,bonds,inflation\n1989,9%,1%,\n1990,-20%,25%,1%\n1991,25%,-20%,2%\n"
    (tmp_path / "past.csv").write_text(text)
    keys = {"market.funds": {"stocks": {}, "bonds": {}}, "cohorts.portfolio": "bonds"}
    keys |= {"market.resample": {"file": "past.csv", "block": 1, "columns": {"stocks": "S&P"}}}
    market = load(keys).market
    assert (market.past.returns, market.past.inflation) == (((-0.2, 0.25), (0.25, -0.2)), (0.01, 0.02))
    stocks = market.funds[0]
    assert (stocks.expected_return, stocks.volatility) == pytest.approx((0.025, math.log(1.25)))
    assert market.correlation[0][1] == pytest.approx(-1)
    for changes, cause in [({"market.resample.block": 2}, "more than a block"), (FUNDS, "or expected_return")]:
        with pytest.raises(InputError, match=cause):
            load(keys | changes)
    (tmp_path / "past.csv").write_text(text + "1993,0,0,0\n")
    with pytest.raises(InputError, match="lacks a rate for 1992"):
        load(keys)
