"""xlsx and ods: their cells, and the limits that hold before calamine allocates anything."""

import zipfile
from datetime import date, datetime

import pytest
import xlsxwriter
import xlwt

from simulator.errors import InputError
from simulator.inputs.files import read_sheets
from tests.files.workbooks import edit, ods, xlsx

SHEET = "xl/worksheets/sheet1.xml"
NUMBER = '<table:table-cell office:value-type="float" office:value="2.5" {}/>'


def row(cells, repeats=1):
    return f'<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>'


@pytest.fixture
def book(tmp_path):
    return xlsx(tmp_path / "b.xlsx", One=[[1]])


def test_cells_keep_their_kind_and_their_row(tmp_path):
    cells = [None, " 007 ", 3, datetime(1955, 12, 31, 12), True]
    one, two = read_sheets(xlsx(tmp_path / "named.csv", One=[[], cells], Two=[]))
    assert one.rows[1] == [None, "007", 3.0, date(1955, 12, 31), "TRUE"]
    assert one.place(1) == "named.csv sheet 'One' row 2"
    assert (two.name, two.rows) == ("Two", [])


def test_a_formula_without_a_value_is_not_an_empty_cell(tmp_path):
    _, sheet = read_sheets(xlsx(tmp_path / "b.xlsx", One=[[1]], Two=[[1, "#N/A"], [2, 3, "=1+1"]]))
    assert "error" in sheet.rows[0][1]
    assert "never computed" in sheet.rows[1][2]


def test_a_computed_formula_gives_its_value(book):
    assert read_sheets(edit(book, SHEET, "<v>1</v>", "<f>3+4</f><v>7</v>"))[0].rows == [[7.0]]


def test_ods_with_repeats_and_the_empty_rest_that_office_programs_write(tmp_path):
    rest = '<table:table-cell table:number-columns-repeated="16000"/>'
    error = '<table:table-cell office:value-type="string" office:string-value="" calcext:value-type="error"/>'
    content = row(NUMBER.format('table:number-columns-repeated="2"') + rest, 2) + row(error) + row(rest, 1_048_000)
    rows = read_sheets(ods(tmp_path / "b.ods", content))[0].rows
    assert rows[:2] == [[2.5, 2.5], [2.5, 2.5]]
    assert "error" in rows[2][0]


def test_a_far_cell_is_refused(book):
    with pytest.raises(InputError, match="row 1,048,576 and column 16,384"):
        read_sheets(edit(book, SHEET, "</row>", '</row><row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'))


def test_a_far_cell_that_is_only_formatted_does_no_harm(book):
    edit(book, SHEET, "</row>", '</row><row r="1048576"><c r="XFD1048576" s="0"/></row>')
    assert read_sheets(book)[0].rows == [[1.0]]


def test_a_huge_repeat_is_refused(tmp_path):
    with pytest.raises(InputError, match="limit of 20,000,000 cells"):
        read_sheets(ods(tmp_path / "b.ods", row(NUMBER.format('table:number-columns-repeated="16000"'), 10**6)))
    blanks = '<table:table-cell office:value-type="string"><text:p><text:s text:c="2000"/></text:p></table:table-cell>'
    with pytest.raises(InputError, match="blanks in a row"):
        read_sheets(ods(tmp_path / "b.ods", row(blanks)))


def test_the_unpacked_size_is_limited(book, monkeypatch):
    monkeypatch.setattr("simulator.inputs.files.survey.MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to"):
        read_sheets(book)


def test_entities_are_not_expanded(book):
    with pytest.raises(InputError, match="entities"):
        read_sheets(edit(book, SHEET, "<worksheet", '<!DOCTYPE w [<!ENTITY a "b">]><worksheet'))


def test_a_damaged_workbook_is_refused(book):
    book.write_bytes(book.read_bytes()[:1000])
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        read_sheets(book)
    book.write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        read_sheets(book)


@pytest.mark.parametrize(("part", "cause"), [("members.csv", "no workbook"), ("xl/workbook.bin", "xlsb")])
def test_another_archive_is_refused(tmp_path, part, cause):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr(part, "a,b")
    with pytest.raises(InputError, match=cause):
        read_sheets(tmp_path / "a.zip")


def test_the_zero_that_stands_for_an_uncomputed_formula_is_no_value(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "b.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["=100*12", 0])
        sheet.write_formula(0, 2, "=3+4", None, 7)
    assert read_sheets(tmp_path / "b.xlsx")[0].rows == [["#(a formula that was never computed)", 0, 7]]
    computed = edit(tmp_path / "b.xlsx", "xl/workbook.xml", ' fullCalcOnLoad="1"', "")
    assert read_sheets(computed)[0].rows == [[0, 0, 7]]


def test_errors_and_uncomputed_formulas_in_an_xls_file_are_no_empty_cells(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("One")
    sheet.write(0, 0, 5)
    sheet.row(0).set_cell_error(1, "#N/A!")
    sheet.write(1, 0, xlwt.Formula("100*12"))
    book.save(tmp_path / "b.xls")
    first, second = read_sheets(tmp_path / "b.xls")[0].rows
    assert (first, second[0]) == ([5, "#(a formula's error)"], "#(a formula that was never computed)")
