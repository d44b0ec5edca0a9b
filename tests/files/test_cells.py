"""Numbers and dates, cell by cell."""

from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simulator.inputs.files import CellError, decimal_mark, parse_number
from simulator.inputs.files.amounts import Amounts
from simulator.inputs.files.dates import date_order, parse_date
from simulator.inputs.files.numbers import parse_exact


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1234.5", 1234.5),
        ("1234,5", 1234.5),
        ("1.234,50 €", 1234.5),
        ("$1,234.50", 1234.5),
        ("CHF 1'234.50", 1234.5),
        ("1 234,500", 1234.5),
        ("1.234.567", 1234567),
        ("12,34,567.5", 1234567.5),
        ("1234,- EUR", 1234),
        ("0,125", 0.125),
        (".125", 0.125),
        ("1234.567", 1234.567),
        ("1,250E-3", 0.00125),
        ("5,5 %", 0.055),
        ("2.5‰", 0.0025),
        ("−12", -12),
        ("(12.5)", -12.5),
        ("12-", -12),
        ("-€12", -12),
        (0.25, 0.25),
    ],
)
def test_a_cell_that_shows_its_own_mark_is_read(cell, value):
    assert parse_number(cell, None) == value


@pytest.mark.parametrize(
    "cell", [None, "NaN", "inf", float("nan"), "about 5", "1.2.3", "31.12.1955", "1 2", "--5", "(5"]
)
def test_other_cells_are_no_number(cell):
    assert parse_number(cell, None) is None


def test_three_digits_after_a_mark_need_a_decision():
    assert (parse_number("1.000", "."), parse_number("1.000", ",")) == (1, 1000)
    with pytest.raises(CellError, match='decimal = ","'):
        parse_number("1.000", None)


def test_a_cell_against_the_mark_is_refused():
    with pytest.raises(CellError, match="does not fit the decimal mark"):
        parse_number("12,5", ".")


@pytest.mark.parametrize(
    ("cells", "mark"),
    [
        (["1.000", "250"], None),
        (["1.000", "2,5"], ","),
        (["1.000", "0.003"], "."),
        (["1.000", "2.000.000"], ","),
        (["1,000", "2,000.25"], "."),
        (["1.000", "31.12.1955", 2.5, None], None),
    ],
)
def test_the_mark_comes_from_the_cells_that_prove_it(cells, mark):
    assert decimal_mark(cells) == mark


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.lists(st.integers(0, 10**18), min_size=1, max_size=8),
    st.integers(0, 6),
    st.sampled_from([(".", ""), (",", "."), (".", ","), (",", " "), (".", "'")]),
    st.sampled_from(["{}", "{} €", "EUR {}", "Fr. {}"]),
)
def test_amounts_come_back_to_the_millionth(amounts, places, marks, pattern):
    amounts = [amount - amount % 10 ** (6 - places) for amount in amounts]
    spelling = str.maketrans({".": marks[0], ",": marks[1]})
    cells = [pattern.format(f"{Decimal(amount).scaleb(-6):,.{places}f}".translate(spelling)) for amount in amounts]
    reader = Amounts(lambda cell: parse_exact(cell, marks[0]), 10**12)
    assert [reader.read(cell) for cell in cells] == amounts
    assert all(bulk in (-1, amount) for bulk, amount in zip(reader.read_many(cells), amounts, strict=True))


def test_the_bulk_reader_leaves_alone_what_digits_do_not_decide():
    reader = Amounts(lambda cell: parse_exact(cell, "."), 5000)
    cells = ["1,234.56", "2e3", "0.1234567", "0.2000000", "6000", "-5", 7.5, None]
    assert reader.read_many(cells).tolist() == [1234560000, -1, -1, -1, -1, -1, -1, -1]


@pytest.mark.parametrize(
    "cell",
    [
        *("1955-12-31", "31.12.1955", "31/12/1955", "12/31/1955", "1955/12/31", "19551231", "31 Dec 1955"),
        *("December 31, 1955", "31. Dezember 1955", "31-Dec-1955", "1955-12-31T00:00:00", "31.12.1955 00:00"),
        *("20454", 20454.0, 19551231.0, date(1955, 12, 31)),  # 56 years of 365 days, 14 leap days with Excel's of 1900
    ],
)
def test_dates(cell):
    assert parse_date(cell, None) == date(1955, 12, 31)


def test_the_order_of_day_and_month():
    assert parse_date("03.04.1955", None) == parse_date("03/04/1955", "day-first") == date(1955, 4, 3)
    assert parse_date("03/04/1955", date_order(["03/04/1955", "12/31/1950"])) == date(1955, 3, 4)
    assert date_order(["31/12/1950", "12/31/1950"]) is None


@pytest.mark.parametrize(
    ("cell", "cause"),
    [("03/04/1955", "day-first"), ("31.12.55", "century"), ("30.02.1955", "no date"), ("1955", "birth_year")],
)
def test_doubtful_dates_are_refused(cell, cause):
    with pytest.raises(CellError, match=cause):
        parse_date(cell, None)
