"""Follows the lines that write a folder, so that a test can stop a process at any of them."""

import sys
from pathlib import Path

import ledger
import simulator


def sources(*, of_ledger, of_simulator):
    """The paths of these files and folders. One that has moved would silently drop out of the tests, so it fails."""
    packages = (ledger, of_ledger), (simulator, of_simulator)
    paths = [Path(package.__file__).parent / name for package, names in packages for name in names.split()]
    assert [path for path in paths if not path.exists()] == []
    return tuple(map(str, paths))


def traced(writers, act, at_line):
    """Calls `at_line` with the place of each line that `act` runs in the `writers`."""

    def line(frame, event, arg):
        if event == "line":
            at_line((frame.f_code.co_filename, frame.f_lineno))
        return line

    sys.settrace(lambda frame, *_: line if frame.f_code.co_filename.startswith(writers) else None)
    try:
        return act()
    finally:
        sys.settrace(None)
