"""What the user says about a file: its rows, its columns, a filter and defaults."""

import tomllib

import pytest

from simulator.errors import InputError
from simulator.inputs.files import Selection, file_options, narrowed, paste, read_columns, read_sheets, times_a_year
from simulator.inputs.files.units import unit_of

WORDS = {"name": ("id",), "amount": (), "share": ()}
BLOCKS = "North\nname,amount\na,1\nb,2\n\nSouth\namount,name\n3,c\n4,d\n5,e\n"
LANDS = "name,land,year,amount\na,North,2024,1\nb,south,2024,2\nc,South,2025,3\nd,,2025,4\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "t").write_text(text, encoding="utf-8")
        source = file_options({"file": "t", **options})
        columns = read_columns(source, WORDS, ["name", "amount"], folder=tmp_path, numeric=["amount"])
        found = dict(zip(columns.text("name"), columns.numbers("amount", required=True).tolist(), strict=True))
        columns.check()
        return found

    return read


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (BLOCKS, {"rows": "1-4"}, {"a": 1, "b": 2}),
        (BLOCKS, {"rows": "6-"}, {"c": 3, "d": 4, "e": 5}),
        (BLOCKS, {"rows": "8, 10"}, {"c": 3, "e": 5}),
        (LANDS, {"where": {"Land": "SOUTH"}}, {"b": 2, "c": 3}),
        (LANDS, {"where": {"land": ["North", ""], "year": 2025}}, {"d": 4}),
        (LANDS, {"where": {"2": "*", "id": ["a", "d"]}}, {"a": 1}),
        (LANDS, {"columns": {"amount": "Year"}, "rows": 2}, {"a": 2024}),
        ("x;Wert (TEUR)\na;1,5\n", {"columns": {"name": 1, "amount": "wert"}}, {"a": 1500}),
        ("Our list\na,7,1\nb,8,2\n", {"columns": {"name": 1, "amount": 3}}, {"a": 1, "b": 2}),
        ("p,q,r\na,7,1\n", {"columns": {"name": 1, "amount": 3}}, {"a": 1}),
        ("first,last,amount\nAda,Byron,1\n", {"columns": {"name": ["first", "last"]}}, {"Ada Byron": 1}),
        ("name,amount,Amount\na,1,2\n", {"columns": {"amount": 3}}, {"a": 2}),
        ("name,amount,shaer\na,1,2\n", {"columns": {"shaer": False}}, {"a": 1}),
        ("name;amount (%)\na;1,5\nb;\n", {"defaults": {"amount": 0.6}}, {"a": 0.015, "b": 0.6}),
        ("name,land\na,x\n", {"defaults": {"amount": 7}}, {"a": 7}),
        ("name,amount (%)\na,5\n", {"units": {"amount": "thousands"}}, {"a": 5000}),
        ("name,amount\na,nil\nb,2\n", {"codes": {"amount": {"NIL": 0}}}, {"a": 0, "b": 2}),
    ],
)
def test_the_options_give_the_meant_rows(read, text, options, expected):
    assert read(text, **options) == expected


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (BLOCKS, {}, "line 8: amount 'c' is not a number"),
        (BLOCKS, {"rows": "3-"}, "line 8: amount 'c' is not a number"),
        (BLOCKS, {"rows": "9-3"}, "names no lines"),
        (BLOCKS, {"rows": "90-"}, "empty in the rows 90-"),
        (LANDS, {"where": {"land": "Sout"}}, "no row is left by .*Did you mean 'South'"),
        (LANDS, {"where": {"lands": "South"}}, "no column 'lands'. Did you mean 'land'"),
        (LANDS, {"columns": {"share": "part"}}, "no column 'part'"),
        (LANDS, {"columns": {"share": 9}}, "no column number 9"),
        (LANDS, {"columns": {"amount": True}}, "its number from 1"),
        (LANDS, {"columns": {"amount": ["amount", "year"]}}, "amount is one column"),
        (LANDS, {"defaults": {"shares": 1}}, "Did you mean 'share'"),
        ("name,x,x\na,1,2\n", {"columns": {"amount": "x"}}, "columns 2 and 3"),
        ("name,amount,land\na,1,N\nb,1,5,N\nc,1,N\n", {"where": {"land": "N"}}, "line 3: the row has 4 cells"),
    ],
)
def test_what_does_not_fit_the_file_is_refused(read, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read(text, **options)


@pytest.mark.parametrize("where", [{"land": "South"}, {"2": "South"}])
def test_a_narrowed_sheet_keeps_its_titles_and_lines(tmp_path, where):
    (tmp_path / "t").write_text("Title\n" + LANDS)
    sheet = narrowed(read_sheets(tmp_path / "t")[0], Selection(where=where, rows="1-4"))
    assert [(line, row[0]) for line, row in zip(sheet.lines, sheet.rows, strict=True)] == [
        (1, "Title"),
        (2, "name"),
        (4, "b"),
    ]


def test_a_line_to_paste_is_toml_whatever_the_headings_are():
    value = {'a "b"\\': ["£\x1b[2J", 1], "Größe": False}
    assert tomllib.loads(paste("columns", value)) == {"columns": value}
    assert "\x1b" not in paste("columns", value)


@pytest.mark.parametrize(
    ("heading", "unit", "times"),
    [
        ("Fund Value (£000)", "thousands", None),
        ("Kapital in Mio. €", "millions", None),
        ("Premium (£ monthly)", "one", 12),
        ("Contribution (% of salary)", "per-cent", None),
        ("Annual premium (paid monthly)", "one", 1),
        ("Halbjahresbeitrag", "one", 2),
        ("Beitrag 1/4-jährlich", "one", 4),
        ("4-weekly pay", "one", 13),
        ("Value in 2000", "one", None),
        ("Recent payment", "one", None),
    ],
)
def test_a_heading_states_unit_and_frequency(heading, unit, times):
    assert (unit_of(heading), times_a_year(heading)) == (unit, times)
