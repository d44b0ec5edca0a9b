"""Encodings, separators and line numbers."""

import pytest

from simulator.errors import InputError
from simulator.inputs.files import read_bytes, read_sheets

ROWS = [["name", "amount"], ["Jörg", "1,5"], ["Zoë", "20"]]
TEXT = "name;amount\nJörg;1,5\nZoë;20\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_sheets(tmp_path / "t.csv", **options)[0]

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, line_end):
    sheet = read(TEXT.replace("\n", line_end).encode(encoding))
    assert (sheet.rows, sheet.assumed_encoding) == (ROWS, encoding == "cp1252")


def test_a_stray_windows_byte_does_not_garble_the_rest(read):
    assert read("name;amount\nJörg;1,5\n".encode() + "Zoë;20".encode("cp1252")).rows == ROWS


def test_another_code_page_is_named_by_the_user(read):
    content = "name;amount\nMüller;1\n".encode("cp850")
    assert read(content, encoding="cp850").rows[1] == ["Müller", "1"]
    with pytest.raises(InputError, match=r"line 2: .*encoding ="):
        read(content)
    with pytest.raises(InputError, match="no encoding 'dos'"):
        read(content, encoding="dos")


@pytest.mark.parametrize(
    "text",
    [
        'name,amount\nJörg,"1,5"\nZoë,20',
        "name\tamount\nJörg\t1,5\nZoë\t20",
        "name | amount\nJörg | 1,5\nZoë | 20",
        '"name"; "amount"\n"Jo\u0308rg"; "1,5"\n\xa0Zoë ; 20\n\x1a',
        "name   amount\n Jörg    1,5\n  Zoë     20",
    ],
)
def test_separators(read, text):
    assert read(text).rows == ROWS


def test_excels_own_hint_keeps_the_line_numbers(read):
    sheet = read("sep=;\na,b;c,d\n")
    assert (sheet.rows[1], sheet.place(1)) == (["a,b", "c,d"], "t.csv line 2")


def test_blank_separated_text_under_a_title_with_commas(read):
    sheet = read(
        "Utopia, Life tables (period 1x1), Males\tLast modified: 1 May 2024\n\n Year Age qx\n" + " 2020 7 0.1\n" * 3
    )
    assert sheet.rows[2:4] == [["Year", "Age", "qx"], ["2020", "7", "0.1"]]


def test_commas_in_names_and_numbers_do_not_outvote_semicolons(read):
    assert read("Bestand, Stand 1. Januar\nname;a\nMüller, Hans;1,5\nRoth, Eva;2,5\n").rows[2] == [
        "Müller, Hans",
        "1,5",
    ]


def test_a_cell_of_two_lines_does_not_shift_the_line_numbers(read):
    assert read('a,b\n"x\ny",1\nz,2\n').place(2) == "t.csv line 4"


@pytest.mark.parametrize("rows_after", [1, 50_000])
def test_an_open_quotation_mark_is_refused_where_it_starts(read, rows_after):
    with pytest.raises(InputError, match=r"line 3: .*quotation mark"):
        read('a,b\nx,1\n"y,2\n' + "z,3\n" * rows_after)


def test_what_is_no_table_is_refused(read, tmp_path):
    with pytest.raises(InputError, match="no text"):
        read(b"%PDF-1.7\n" + b"a" * 50 + b"\0\1\2 more")
    with pytest.raises(InputError, match=r"no such file. Did you mean 't.csv'"):
        read_sheets(tmp_path / "tt.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_sheets(tmp_path)


def test_limits(read, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="2 lines below its first"):
        read(TEXT, max_lines=1)
    with pytest.raises(InputError, match="larger than the limit"):
        read_bytes(tmp_path / "t.csv", 10)
    monkeypatch.setattr("simulator.inputs.files.delimited.MAX_CELLS", 5)
    with pytest.raises(InputError, match="limit of 5 cells"):
        read(TEXT)


def test_the_blanks_in_dates_part_no_cells(read):
    assert read("date,member\n4 Mar 2025,a\n25 Nov 2026,b\n").rows[1] == ["4 Mar 2025", "a"]
