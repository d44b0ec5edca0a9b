"""Opens a register that may come from a stranger: read-only, with no schema but ours, and with bounded work."""

import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import count
from pathlib import Path, PurePath
from urllib.parse import quote

from ledger.folder import REGISTER, Damaged, plain_file

_STEPS_A_CHECK = 100_000
_STEPS_A_BYTE = 8
"""A sound file needs far fewer. One whose pages point at each other could be read for ever."""
UNREADABLE = (TypeError, ValueError, AttributeError, OverflowError)
"""What working on a row raises where a cell is not of its column's type."""


def read_only_uri(path: PurePath) -> str:
    """Return the URI with which SQLite opens a file and never writes to it.

    SQLite refuses a host in a URI, so the server of a Windows share goes into the path: file:////server/share.
    """
    name = path.as_posix()
    if not name.startswith("/"):
        name = f"/{name}"
    return f"file://{quote(os.fsencode(name), safe='/:')}?mode=ro&immutable=1"


@contextmanager
def read_only(folder: Path, tables: Sequence[str], longest_row_bytes: int = 1 << 16) -> Iterator[sqlite3.Connection]:
    """Open the register, if exactly these statements made its tables. Raises `Damaged`, also while it is read."""
    path = plain_file(folder, REGISTER)
    _refuse_journals(folder)
    file_bytes = path.stat().st_size
    try:
        with closing(sqlite3.connect(read_only_uri(path.absolute()), uri=True)) as database:
            _distrust(database, file_bytes, longest_row_bytes)
            schema = [sql for (sql,) in database.execute("SELECT sql FROM sqlite_master LIMIT 100")]
            if len(schema) != len(tables) or set(schema) != set(tables):
                raise Damaged(REGISTER, "the tables of its format, and nothing else", "another schema")
            yield database
    except (sqlite3.Error, UnicodeDecodeError) as error:
        raise Damaged(REGISTER, "a readable SQLite file", str(error)) from None


def _refuse_journals(folder: Path) -> None:
    """Refuse a journal of SQLite's beside the register. We would not read it, but other programs would."""
    for name in (f"{REGISTER}-journal", f"{REGISTER}-wal"):
        if os.path.lexists(folder / name) and (folder / name).lstat().st_size:
            raise Damaged(name, "no such file, as it would change what other programs read", "one")


def _distrust(database: sqlite3.Connection, file_bytes: int, longest_row_bytes: int) -> None:
    """Bound the memory and the work that reading may take, and have SQLite check what it reads."""
    checks = count()
    most_checks = 10 + file_bytes * _STEPS_A_BYTE // _STEPS_A_CHECK
    database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, longest_row_bytes)
    database.set_progress_handler(lambda: next(checks) > most_checks, _STEPS_A_CHECK)
    database.execute("PRAGMA trusted_schema = OFF")
    database.execute("PRAGMA cell_size_check = ON")
