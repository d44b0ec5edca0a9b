"""A finished study, as the public interface gives it."""

import os
from pathlib import Path

from simulator.output.results.study_folder import StudyFolder, read_study_manifest
from simulator.output.summaries import study_summary


class Study(StudyFolder):
    """The results of a study.

    A column that ends in `_error` is the Monte Carlo standard error of the one it is named after, and is missing
    where fewer than two paths count. Rows are in the order of variant, cohort, measure and year.
    """

    def summary(self) -> str:
        """Return a few lines on each variant, for the whole pool and a few typical members."""
        return study_summary.summarise(self)


def open_study(folder: str | os.PathLike[str]) -> Study:
    """Open a finished study."""
    return Study(Path(folder), read_study_manifest(folder))
