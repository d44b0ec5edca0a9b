"""A finished comparison, as the public interface gives it."""

import os

from simulator.output import paper
from simulator.output.results.comparison_folder import ComparisonFolder, read_comparison_manifest
from simulator.output.study import Study, open_study
from simulator.output.words.wording import Wording


class Comparison(ComparisonFolder):
    """The results of `compare`. A column that ends in `_error` is the Monte Carlo standard error of its namesake."""

    study: Study
    """The study of the rules, whose files are in the same folder."""

    def summary(self) -> str:
        """Return the paper's first lines and its table for the whole pool, as plain text."""
        return paper.summary(self)

    def paper(self, language: str = "en", currency: str = "") -> str:
        """Return the board paper as one HTML page, in "en" or "de". The currency is a label, such as "€" or "CHF"."""
        return paper.page(self, Wording(language, currency))


def open_comparison(folder: str | os.PathLike[str]) -> Comparison:
    """Open a finished comparison."""
    manifest = read_comparison_manifest(folder)
    return Comparison(open_study(folder), manifest)
