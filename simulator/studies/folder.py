"""A study's folder gets all its files or none, and loses an earlier study only to a finished one."""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from ledger.folder import MANIFEST, STUDY, UNFINISHED
from simulator.errors import InputError, SurroundingsError
from simulator.results import REPORT
from simulator.results.study_folder import COLUMNS, OF_COMPARISON

_OURS = (*COLUMNS, *OF_COMPARISON, REPORT, STUDY)
"""In the order in which they are published: study.json says that the others are there. Only a comparison has all."""


@contextmanager
def staged(folder: Path, inputs: Collection[Path], overwrite: bool) -> Iterator[Path]:
    """Gives a place for the files, from which they move to `folder` if nothing fails."""
    _check_free(folder, inputs, overwrite)
    new = not os.path.lexists(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".partial-", dir=folder) as stage:
            yield Path(stage)
            _check_free(folder, inputs, overwrite)  # again, since another study may have finished meanwhile
            (folder / STUDY).unlink(missing_ok=True)
            for name in _OURS:
                if Path(stage, name).exists():
                    Path(stage, name).replace(folder / name)
                else:
                    (folder / name).unlink(missing_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{folder} is a file, or lies inside one. Give a folder with --out.") from None
    except OSError as error:
        raise SurroundingsError(
            f"{folder}: {error.strerror or error}. Check the free space and the permissions."
        ) from error
    finally:
        if new:
            with suppress(OSError):
                folder.rmdir()  # only if it has stayed empty


def _check_free(folder: Path, inputs: Collection[Path], overwrite: bool) -> None:
    if any(os.path.lexists(folder / name) for name in (MANIFEST, UNFINISHED)):
        raise InputError(f"{folder} holds a run, whose report the study would replace. Give another --out.")
    present = [folder / name for name in _OURS if os.path.lexists(folder / name)]
    resolved = {path.resolve() for path in inputs}
    if clash := next((path for path in present if path.resolve() in resolved), None):
        raise InputError(f"{clash} is an input of this scenario, and the study would replace it. Give another --out.")
    if present and not overwrite:
        cause = f"{folder} already holds a study" if folder / STUDY in present else f"{present[0]} is in the way"
        raise InputError(f"{cause}. Give another --out, or replace it with --overwrite.")
