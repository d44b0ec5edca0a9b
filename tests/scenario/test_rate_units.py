"""Codes for a missing value, per cent and indices in files of returns and inflation, and the advice on them."""

import re
import tomllib

import pytest
from pytest import approx

from simulator.errors import InputError
from tests.files.workbooks import xlsx


def yearly(*figures, heading="return", first=2025):
    return "\n".join([f"year,{heading}", *(f"{year},{figure}" for year, figure in enumerate(figures, first))])


def monthly(*figures, heading="return", first=2025):
    rows = (f"{first + place // 12}-{place % 12 + 1:02},{figure}" for place, figure in enumerate(figures))
    return "\n".join([f"date,{heading}", *rows])


def offers(message):
    """The options of every line that a message offers to paste."""
    lines = re.findall(r"\b(?:returns|inflation|resample) = (\{ file.*\})", str(message))
    return [tomllib.loads(f"line = {line}")["line"] for line in lines]


@pytest.fixture
def market(load, tmp_path):
    """Loads the market of the year 2025 from a file's text."""

    def market(text, key="returns", years=1, **options):
        (tmp_path / "f.csv").write_text(text)
        return load({"years": years, f"market.{key}": {"file": "f.csv"} | options}).market

    return market


def rate_of_2025(market):
    return (market.funds[0].returns or market.inflation)[0]


@pytest.mark.parametrize("code", ["-99.99", "-99.9", "-99", "-999", "-9999", "-888", "99.99", "999", "999.99", "n/a"])
@pytest.mark.parametrize("heading", ["return", "return (%)"])
def test_a_code_is_no_return_and_no_unit_is_advised(market, code, heading):
    with pytest.raises(InputError, match=f"line 2: return {code} is a code for a missing value") as refusal:
        market(yearly(code, 0.04, 0.06, heading=heading))
    assert not offers(refusal.value)


@pytest.mark.parametrize("code", [-0.9999, -9.99])
def test_a_code_among_a_workbook_s_fractions(load, tmp_path, code):
    xlsx(tmp_path / "r.xlsx", One=[["year", "return"], [2025, code], [2026, 0.05]])
    with pytest.raises(InputError, match="code for a missing value"):
        load({"years": 1, "market.returns": "r.xlsx"})


def test_a_code_outside_the_run_says_nothing_about_the_unit(market):
    assert rate_of_2025(market(yearly(-99.99, 0.05, first=2024))) == 0.05


@pytest.mark.parametrize(("figure", "rate"), [("-9.99", -0.0999), ("-0.99", -0.0099), ("0.0000000", 0)])
def test_true_returns_that_look_like_codes_are_read(market, figure, rate):
    assert rate_of_2025(market(yearly(figure, 4, heading="return (%)"))) == approx(rate)


def test_past_years_with_codes_are_left_out_as_advised(market):
    text = monthly(*[-99.99] * 14, *[1] * 34, heading="return (%)")
    with pytest.raises(InputError, match=r"-99\.99 is a code") as refusal:
        market(text, "resample", block=1)
    (line,) = offers(refusal.value)
    assert [rate for (rate,) in market(text, "resample", **line).past.returns] == approx([1.01**12 - 1] * 2)


def test_a_code_amid_past_years_gets_no_line_that_would_leave_a_gap(market):
    with pytest.raises(InputError, match="is a code") as refusal:
        market(yearly("1%", "2%", "-999", "3%"), "resample", block=1)
    assert not offers(refusal.value)


def test_months_that_compound_to_nothing_are_refused(market):
    with pytest.raises(InputError, match="compounds to -100 % in 2025"):
        market(monthly(*["-98%"] * 12, *["1%"] * 24), "resample", block=1)


BILLS = monthly(*[0.6] * 11, 1.2, *[0.01] * 12, first=2024)
TWO_SERIES = "date,land,return\n" + "\n".join(
    f"2025-{month:02},{land},{figure}" for land, figure in (("N", 0.01), ("S", 1.2)) for month in range(1, 13)
)
PRICES = yearly(12, 100, 103, 108.15, heading="inflation", first=2023)
FUND = [100 * 1.01**month for month in range(24)]
ONE_MEANING = {
    "per cent in other years": (BILLS, "returns", {}, 1.0001**12 - 1),
    "per cent outside `rows`": (BILLS, "returns", {"rows": "1, 14-"}, 1.0001**12 - 1),
    "per cent outside `where`": (TWO_SERIES, "returns", {"where": {"land": "N"}}, 1.0001**12 - 1),
    "per cent with losses": (yearly(0.4, -5, 12), "returns", {}, 0.004),
    "constant per cent": (yearly(10, 10, 10), "returns", {}, 0.1),
    "prices": (PRICES, "inflation", {}, 0.03),
    "prices called per cent": (PRICES, "inflation", {"units": {"inflation": "per-cent"}}, 0.03),
    "prices called fractions": (PRICES, "inflation", {"units": {"inflation": "one"}}, 0.03),
    "an index from 1": (yearly(1, 1.05, 1.02, first=2024), "returns", {}, 0.05),
    "an index that falls below 1": (yearly(1, 0.9, 0.95, first=2024), "returns", {}, -0.1),
    "a fund's price": (yearly(12, 12.6, heading="NAV", first=2024), "returns", {"columns": {"return": "NAV"}}, 0.05),
    "a monthly index": (monthly(*FUND, first=2024), "returns", {}, 1.01**12 - 1),
    "two tables": ("year,return\n2025,0.1\n2026,0.2\n2025,0.3\n2026,0.4", "returns", {}, 0.1),
    "two series": (TWO_SERIES.replace("1.2", "0.02"), "returns", {}, 1.01**12 - 1),
    "a remark among the years": ("year,return\n2024,0.1\nlater,\n2025,0.2", "returns", {}, 0.2),
    "a short year": ("date,return\nDec 24,0.1\nDec 25,0.2", "returns", {}, 0.2),
}


@pytest.mark.parametrize(("text", "key", "options", "truth"), ONE_MEANING.values(), ids=ONE_MEANING)
def test_every_line_that_is_offered_gives_the_true_rate(market, text, key, options, truth):
    with pytest.raises(InputError) as refusal:
        market(text, key, **options)
    assert offers(refusal.value)
    for line in offers(refusal.value):
        assert rate_of_2025(market(text, key, **line)) == approx(truth)


@pytest.mark.parametrize(
    ("text", "readings"),
    [(yearly(0.1, -0.05, 1.28, first=2023), [1.28, 0.0128]), (yearly(4, 5, 4.5, first=2024), [0.25, 0.05])],
)
def test_a_column_with_two_meanings_gets_a_line_for_each(market, text, readings):
    with pytest.raises(InputError) as refusal:
        market(text)
    assert [rate_of_2025(market(text, **line)) for line in offers(refusal.value)] == approx(readings)


def test_the_line_in_a_warning_gives_per_cent(load):
    text = yearly(0.6, -0.2)
    (line,) = offers(load({"years": 1}, returns=text).warnings[0])
    assert load({"years": 1, "market.returns": line}).market.funds[0].returns == approx([0.006])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,return\n2025-01-02,0\n2025-01-03,0\n2025-01-06,0\n2025-02-03,0\n2025-02-04,0", "no days"),
        ("year,month,day,return\n2025,1,2,0\n2025,1,3,0\n2025,2,3,0\n2025,2,4,0", "no days"),
        ("date,day,return\n" + "\n".join(f"2025-01-{day:02},{'MT'[day % 2]},0" for day in range(1, 9)), "no days"),
        ("year,return\n2024,0.1\n2025,0.1\n2025,0.2\n2026,0", "each period once"),
        (yearly(1.05, 0.97, 1.1, 0.92), "A factor such as 1.05"),
    ],
)
def test_no_line_is_offered_where_none_would_help(market, text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        market(text)
    assert not offers(refusal.value)


def test_high_rates_are_read_once_their_heading_says_per_cent(market):
    assert rate_of_2025(market(yearly(66, 70, 85, heading="inflation %"), "inflation")) == approx(0.66)


INDEX = {"units": {"return": "index"}}


def test_an_index_may_run_backwards_and_pass_through_nines(market):
    text = "year,return\n2026,109.989\n2025,99.99\n2024,101"
    assert market(text, years=2, **INDEX).funds[0].returns == approx([-0.01, 0.1])


def test_past_years_come_from_an_index(market):
    past = market(yearly(100, 110, 99), "resample", block=1, **INDEX).past
    assert [rate for (rate,) in past.returns] == approx([0.1, -0.1])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (yearly(100, 103), "needs the level at the end of 2024"),
        (yearly("", 103, first=2024), "line 2: return is empty"),
        (yearly(0.05, -0.02, first=2024), "line 3: return is not above 0"),
        (yearly(100, 999.9, 104, first=2024), "999.9 is a code"),
        (yearly(1, 100, first=2024), "a change of 9900%, is out of range"),
    ],
)
def test_faulty_levels(market, text, cause):
    with pytest.raises(InputError, match=cause):
        market(text, **INDEX)


def test_a_change_of_base_gets_a_warning(load):
    keys = {"years": 1, "market.returns": {"file": "returns.csv"} | INDEX}
    assert "changes by -75%" in load(keys, returns=yearly(400, 100, first=2024)).warnings[0]


def test_only_rates_may_be_an_index(load):
    keys = {"pool.members": {"file": "members.csv", "units": {"capital": "index"}}}
    with pytest.raises(InputError, match="only for returns and inflation"):
        load(keys, members="member,age,capital,table\nx,65,100,t")


def test_a_shorter_run_as_advised_takes_the_years_that_are_there(market):
    with pytest.raises(InputError) as refusal:
        market(yearly(0.1, 0.2), years=3)
    years = int(re.search(r"set years = (\d+)", str(refusal.value))[1])
    assert market(yearly(0.1, 0.2), years=years).funds[0].returns == (0.1, 0.2)
