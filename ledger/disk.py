"""Writes single files so that they outlast a crash or a power cut, and says why a write failed.

`simulator.drivers.store` builds on this to change several files at once.
"""

import errno
import os
import sqlite3
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ledger.errors import FileError, SurroundingsError

PARTIAL = ".partial"
"""Ends the name of a draft."""
_IN_USE_ON_WINDOWS = (32, 33)
"""ERROR_SHARING_VIOLATION and ERROR_LOCK_VIOLATION."""
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_WAITS_SECONDS = (0.01, 0.05, 0.2, 0.5)
_MAKE_ROOM = "Make more free space on that disk."
_CLOSE_OR_PERMIT = "If it is open in another program, such as Excel, close it there. Otherwise check its permissions."


def write_whole(path: Path, content: str | bytes) -> None:
    """Replace a file with this content, or leave it as it was. Text is written as UTF-8."""
    with drafted(path) as draft:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """Give a draft to write, which takes the place of `path` if nothing fails, and is removed otherwise.

    It lies beside the file, so it gets the permissions of any new file there.
    """
    draft = path.with_name(path.name + PARTIAL)
    with reporting(path):
        try:
            draft.unlink(missing_ok=True)
            yield draft
            with draft.open("r+b") as file:
                flush(file.fileno())
            move(draft, path)
            flush_folder(path.parent)
        finally:
            with suppress(OSError):
                draft.unlink()


def write_after(path: Path, size: int, content: bytes) -> None:
    """Put content after the first `size` bytes of a file, in place of whatever an interruption left there."""
    with reporting(path), path.open("ab") as file:
        file.truncate(size)
        file.write(content)
        file.flush()
        flush(file.fileno())


def move(source: Path, target: Path) -> None:
    """Rename a file or a folder. On Windows it tries again for a moment, since a virus scanner opens new files."""
    for seconds in _WAITS_SECONDS if sys.platform == "win32" else ():
        try:
            source.replace(target)
        except PermissionError:
            time.sleep(seconds)
        else:
            return
    source.replace(target)


def make_folder(folder: Path) -> None:
    """Make a folder and its parents, and put their names on the disk."""
    missing = [each for each in (folder, *folder.parents) if not each.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    for made in missing:
        flush_folder(made.parent)


def flush(descriptor: int) -> None:
    """Wait until the disk has an open file. On macOS `fsync` alone leaves it in the drive's cache."""
    if sys.platform == "darwin":
        import fcntl

        with suppress(OSError):  # a network drive may have no full flush
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def flush_folder(folder: Path) -> None:
    """Wait until the disk has a folder's names. Windows and some file systems offer no way to do so."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except PermissionError:
        return
    try:
        flush(descriptor)
    except OSError as error:
        if error.errno in (errno.EIO, *_NO_ROOM):
            raise
    finally:
        os.close(descriptor)


def open_database(path: Path) -> sqlite3.Connection:
    """Open a SQLite file whose commits outlast a power cut. The caller begins each transaction.

    A commit is the deletion of the rollback journal. Only EXTRA waits until the disk has that deletion.
    """
    database = sqlite3.connect(path, isolation_level=None)
    try:
        database.execute("PRAGMA fullfsync = ON")
        database.execute("PRAGMA synchronous = EXTRA")
    except sqlite3.Error:
        database.close()
        raise
    return database


@contextmanager
def reporting(path: Path) -> Iterator[None]:
    """Turn an error of the system into a `SurroundingsError` about `path`."""
    try:
        yield
    except OSError as error:
        if isinstance(error, FileError):  # it already names its own file
            raise
        raise failure(path, error) from error


def failure(path: Path, error: OSError) -> FileError:
    """Return the error to show the user: their file, the system's cause, and the remedy for that cause."""
    if isinstance(error, FileError):
        return error
    if getattr(error, "winerror", None) in _IN_USE_ON_WINDOWS:
        return FileError.of(error, f"{path} is open in another program, such as Excel. Close it there.")
    cause = str(error.strerror or error).rstrip(".")
    return FileError.of(error, f"{path}: {cause}. {_remedy(path, error)}")


def _remedy(path: Path, error: OSError) -> str:
    if error.errno in _NO_ROOM:
        return _MAKE_ROOM
    if not isinstance(error, PermissionError):
        return "Check the path and its disk."
    if os.path.isfile(path):  # noqa: PTH113 (`Path.is_file` may raise)
        return _CLOSE_OR_PERMIT  # Windows often has the same error for both
    return "Check the permissions of the folder."


def database_failure(path: Path, error: sqlite3.OperationalError) -> SurroundingsError:
    """Return the error to show the user where SQLite could not work on a file."""
    remedies = {
        sqlite3.SQLITE_BUSY: "Close the other program that has it open.",
        sqlite3.SQLITE_FULL: _MAKE_ROOM,
        sqlite3.SQLITE_IOERR: "Check the disk and its free space.",
    }
    primary_code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    remedy = remedies.get(primary_code, "Close any other program that has it open, and check its permissions.")
    return SurroundingsError(f"{path}: {error}. {remedy}")
