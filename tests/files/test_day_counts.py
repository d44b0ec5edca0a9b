"""A date that is stored as a bare number counts from its workbook's own first day."""

import struct
from datetime import date

import pytest

from simulator.inputs.files import read_columns
from tests.files.workbooks import edit, ods, xlsx

DAYS = 18779
BORN = {False: date(1951, 5, 31), True: date(1955, 6, 1)}


def in_xlsx(folder, from_1904):
    path = xlsx(folder / "a.xlsx", One=[["born", "capital"], [DAYS, 1]])
    return edit(path, "xl/workbook.xml", "<workbookPr", f'<workbookPr date1904="{int(from_1904)}"')


def in_ods(folder, from_1904):
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    number = '<table:table-cell office:value-type="float" office:value="{}"/>'
    rows = [text.format("born") + text.format("capital"), number.format(DAYS) + number.format(1)]
    path = ods(folder / "a.ods", "".join(f"<table:table-row>{row}</table:table-row>" for row in rows))
    day = "1904-01-01" if from_1904 else "1899-12-30"
    settings = f'<table:calculation-settings><table:null-date table:date-value="{day}"/></table:calculation-settings>'
    return edit(path, "content.xml", "<office:spreadsheet>", f"<office:spreadsheet>{settings}")


def record(kind, body=b""):
    return struct.pack("<HH", kind, len(body)) + body


def compound_file(stream):
    """The smallest container of an xls file: a header, a table of sectors, a directory, and eight sectors of data."""
    end, free = -2, -1
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(16) + struct.pack("<5H6x", 0x3E, 3, 0xFFFE, 9, 6)
    header += struct.pack("<9i109i", 0, 1, 1, 0, 4096, end, 0, end, 0, 0, *[free] * 108)
    sectors = struct.pack("<128i", -3, end, *range(3, 10), end, *[free] * 118)

    def entry(name, kind, child, start, size):
        fields = (name.encode("utf-16-le"), 2 * len(name) + 2, kind, 1, free, free, child, start, size)
        return struct.pack("<64sHBB3i36xiQ", *fields)

    directory = entry("Root Entry", 5, 1, end, 0) + entry("Workbook", 2, free, 2, 4096)
    return header + sectors + directory.ljust(512, b"\0") + stream.ljust(4096, b"\0")


def in_xls(folder, from_1904):
    def begin(kind):
        return record(0x809, struct.pack("<4H8x", 0x600, kind, 0, 1997))

    def book(sheet_at):
        sheet = record(0x85, struct.pack("<IHBB", sheet_at, 0, 3, 0) + b"One")
        return begin(5) + record(0x22, struct.pack("<H", from_1904)) + sheet + record(0xA)

    cells = b""
    for column, (heading, figure) in enumerate([(b"born", DAYS), (b"capital", 1)]):
        cells += record(0x204, struct.pack("<4HB", 0, column, 0, len(heading), 0) + heading)
        cells += record(0x203, struct.pack("<3Hd", 1, column, 0, figure))
    (folder / "a.xls").write_bytes(compound_file(book(len(book(0))) + begin(0x10) + cells + record(0xA)))
    return folder / "a.xls"


@pytest.mark.parametrize("from_1904", [False, True])
@pytest.mark.parametrize("write", [in_xlsx, in_ods, in_xls])
def test_days_count_from_the_workbook_s_first_day(tmp_path, write, from_1904):
    columns = read_columns(write(tmp_path, from_1904), {"born": (), "capital": ()}, ["born"])
    assert columns.dates("born").tolist() == [BORN[from_1904]]
