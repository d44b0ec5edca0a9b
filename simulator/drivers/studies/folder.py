"""A study's folder gets all its files or none, and loses an earlier study only to a finished one."""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from ledger.folder import MANIFEST, STUDY, UNDER_WAY, UNFINISHED
from simulator.drivers.store import Store
from simulator.errors import InputError
from simulator.output.results import REPORT
from simulator.output.results.study_folder import BACKTEST, COLUMNS, OF_COMPARISON

_STUDY_FILES = (*COLUMNS, BACKTEST, *OF_COMPARISON, REPORT, STUDY)
"""Only the comparison of a backtest has all of these."""


@contextmanager
def staged(folder: Path, inputs: Collection[Path], overwrite: bool) -> Iterator[Path]:
    """Give a place for the files, from which they move to `folder` if nothing fails."""
    store = Store(folder)
    with store.locked():
        _check_free(folder, inputs, overwrite)
        store.check_replaceable(_STUDY_FILES)
        with store.committing(removes=_STUDY_FILES) as draft:
            yield draft
            _check_free(folder, inputs, overwrite)  # again, since the user may have put a file there meanwhile


def _check_free(folder: Path, inputs: Collection[Path], overwrite: bool) -> None:
    """Refuse a folder in which the study would replace a run, an input or, without `overwrite`, anything."""
    if any(os.path.lexists(folder / name) for name in (MANIFEST, UNFINISHED, UNDER_WAY)):
        raise InputError(f"{folder} holds a run, whose report the study would replace. Give another --out.")
    present = [folder / name for name in _STUDY_FILES if os.path.lexists(folder / name)]
    resolved = {path.resolve() for path in inputs}
    for path in present:
        if path.resolve() in resolved:
            raise InputError(
                f"{path} is an input of this scenario, and the study would replace it. Give another --out."
            )
    if present and not overwrite:
        cause = f"{folder} already holds a study" if folder / STUDY in present else f"{present[0]} is in the way"
        raise InputError(f"{cause}. Give another --out, or replace it with --overwrite.")
