"""A finished run, as the public interface gives it."""

import os
from pathlib import Path

from ledger.manifest import finished_manifest
from simulator.output.results.run_folder import RunFolder
from simulator.output.summaries import run_summary


class Run(RunFolder):
    """The results of a run. Money is in floats here; the CSV files have it exactly."""

    def summary(self) -> str:
        """Return a few lines on what happened."""
        return run_summary.summarise(self)


def open_run(folder: str | os.PathLike[str]) -> Run:
    """Open a finished run, or an operated pool as it stands. This checks nothing: that is what `audit` is for."""
    return Run(Path(folder), finished_manifest(Path(folder)))
