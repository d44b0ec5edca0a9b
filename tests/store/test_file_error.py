"""A failed write is a failure of the surroundings, and also the `OSError` that a caller in Python expects."""

import errno
import pickle

import pytest

from ledger.disk import reporting, write_whole
from ledger.errors import SurroundingsError


def test_a_failed_write_is_both_kinds_of_error(tmp_path):
    path = tmp_path / "missing" / "letter.html"
    with pytest.raises(FileNotFoundError) as raised:
        write_whole(path, "text")
    assert isinstance(raised.value, SurroundingsError)
    assert raised.value.errno == errno.ENOENT
    assert raised.value.exit_status == 3
    assert str(raised.value).startswith(f"{path}: ")
    assert str(raised.value).endswith("Check the path and its disk.")


@pytest.mark.parametrize(
    ("number", "kind"),
    [
        (errno.EACCES, PermissionError),
        (errno.EEXIST, FileExistsError),
        (errno.EISDIR, IsADirectoryError),
        (errno.ENOTDIR, NotADirectoryError),
        (errno.ENOSPC, OSError),
    ],
)
def test_the_error_keeps_the_kind_that_the_system_gave(number, kind, tmp_path):
    with pytest.raises(kind) as raised, reporting(tmp_path):
        raise OSError(number, "Refused")
    assert (raised.value.errno, raised.value.strerror) == (number, "Refused")
    assert isinstance(raised.value, PermissionError) == (kind is PermissionError)
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)  # a study's worker sends it so


def test_the_innermost_file_is_the_one_that_is_named(tmp_path):
    with pytest.raises(SurroundingsError) as raised, reporting(tmp_path / "outer"), reporting(tmp_path / "inner"):
        raise OSError(errno.ENOSPC, "No space left on device")
    assert str(raised.value) == f"{tmp_path / 'inner'}: No space left on device. Make more free space on that disk."
