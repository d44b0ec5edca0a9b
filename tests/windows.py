"""Makes the file system refuse what Windows refuses while Excel has a file open."""

import errno
import io
import os
from contextlib import contextmanager
from pathlib import Path

import pytest

ACCESS_DENIED = 5
SHARING_VIOLATION = 32


def refusal(code, *paths):
    """Windows names the source first, which for a replacement is the draft."""
    cause = "Access is denied" if code == ACCESS_DENIED else "The process cannot access the file"
    error = PermissionError(errno.EACCES, cause, os.fspath(paths[0]), None, os.fspath(paths[-1]))
    error.winerror = code
    return error


@contextmanager
def open_in_excel(path):
    """Meanwhile the file can be read, but not written, replaced, renamed or removed, nor its folder renamed."""
    held = Path(path).absolute()
    rename, unlink, open_file = os.replace, os.unlink, io.open

    def is_held(name):
        return not isinstance(name, int) and Path(name).absolute() == held

    def renaming(source, target, **options):
        if is_held(source):
            raise refusal(SHARING_VIOLATION, source, target)
        if is_held(target) or Path(source).absolute() in held.parents:
            raise refusal(ACCESS_DENIED, source, target)
        rename(source, target, **options)

    def removing(name, **options):
        if is_held(name):
            raise refusal(SHARING_VIOLATION, name)
        unlink(name, **options)

    def opening(name, mode="r", *arguments, **options):
        if is_held(name) and set(mode) & set("wa+"):
            raise PermissionError(errno.EACCES, "Permission denied", os.fspath(name))
        return open_file(name, mode, *arguments, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "replace", renaming)
        patch.setattr(os, "rename", renaming)
        patch.setattr(os, "unlink", removing)
        patch.setattr(os, "remove", removing)
        patch.setattr(io, "open", opening)
        patch.setattr("builtins.open", opening)
        yield
