"""The three ways in which work can fail, each with its exit status.

A message is written for the command line, and names flags. A caller in Python reads the keywords in their place.
"""

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

# A command in backticks stays as it is, and so does a user's text in quotes or in a path.
_FLAG = re.compile(r"`[^`]*`|(?<![^\s(])--([a-z]+(?:-[a-z]+)*)(?=[.,:;)]*(?:\s|$))")
_SWITCHES = ("anvil", "dry-run", "overwrite", "refunds", "resume")
_OTHER_NAMES = {"set": "changes"}
_on_command_line = False


@contextmanager
def command_line() -> Iterator[None]:
    """Let messages keep their flags while a command runs. This holds for all its threads."""
    global _on_command_line
    before = _on_command_line
    _on_command_line = True
    try:
        yield
    finally:
        _on_command_line = before


def for_caller(text: str) -> str:
    """Return a message as its reader needs it. In Python `--out` is `out=`, and `--no-ledger` is `ledger=False`."""
    return text if _on_command_line else _FLAG.sub(_keyword, text)


def warn_now(text: str) -> None:
    """Give a warning that cannot wait for the result: a line on standard error, or in Python a `UserWarning`."""
    if _on_command_line:
        print(f"warning: {text}", file=sys.stderr, flush=True)
    else:
        warnings.warn(for_caller(text), stacklevel=4)  # past the check that warns, and the public function


def _keyword(match: re.Match[str]) -> str:
    """Return the Python keyword for a flag. Text in backticks stays as it is."""
    flag = match[1]
    if flag is None:
        return match[0]
    name = _OTHER_NAMES.get(flag, flag).replace("-", "_")
    if name.startswith("no_"):
        return f"`{name.removeprefix('no_')}=False`"
    return f"`{name}=True`" if flag in _SWITCHES else f"`{name}=`"


class TontineError(Exception):
    """A failure whose message gives place, cause and remedy, and needs no traceback."""

    exit_status: int

    def __str__(self) -> str:
        return for_caller(super().__str__())


class CheckError(TontineError):
    """A check found a fault: the books and the contract differ, say."""

    exit_status = 1


class InputError(TontineError, ValueError):
    """A file, an option or an argument cannot be used as it is."""

    exit_status = 2


class SurroundingsError(TontineError):
    """The node, the disk or the scheduler failed."""

    exit_status = 3


class FileError(SurroundingsError, OSError):
    """The system refused to work on a file. A caller in Python may catch it as the `OSError` that the system raised."""

    def __str__(self) -> str:
        return for_caller(Exception.__str__(self))  # `OSError` would show its number in place of the message

    @staticmethod
    def of(cause: OSError, message: str) -> "FileError":
        """Return an error with this message, and with the kind, the number and the file of the system's own."""
        kinds = (kind for kind in FileError.__subclasses__() if issubclass(kind, type(cause)))
        kind = FileError if type(cause) is OSError else next(kinds, FileError)
        error = kind(message)
        error.errno = cause.errno
        error.strerror = cause.strerror
        error.filename = cause.filename
        return error


class _NotPermittedError(FileError, PermissionError):
    pass


class _NotFoundError(FileError, FileNotFoundError):
    pass


class _ExistsError(FileError, FileExistsError):
    pass


class _IsAFolderError(FileError, IsADirectoryError):
    pass


class _NotAFolderError(FileError, NotADirectoryError):
    pass
