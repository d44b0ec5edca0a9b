"""A register opens wherever its folder is."""

import sqlite3
from contextlib import closing
from pathlib import PurePosixPath, PureWindowsPath

import pytest

from ledger.stored_register import read_only_uri


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"\\server\share\pool 1\r"), "file:////server/share/pool%201/r"),
        (PureWindowsPath(r"C:\pools\r"), "file:///C:/pools/r"),
        (PurePosixPath("/pools/a?b#c%/r"), "file:///pools/a%3Fb%23c%25/r"),
    ],
)
def test_the_uri_has_no_host(path, uri):
    assert read_only_uri(path) == uri + "?mode=ro&immutable=1"


def test_sqlite_opens_a_path_that_begins_with_two_slashes(tmp_path):
    with closing(sqlite3.connect(tmp_path / "r")) as database:
        database.execute("CREATE TABLE t (a)")
    share = PureWindowsPath("//" + (tmp_path / "r").as_posix().lstrip("/"))
    with closing(sqlite3.connect(read_only_uri(share), uri=True)) as database:
        assert database.execute("SELECT name FROM sqlite_master").fetchall() == [("t",)]
