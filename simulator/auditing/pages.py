"""Makes report.html and fairness.csv again. Only the signature binds them, and whoever has the key can renew that."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import zip_longest
from os.path import lexists

from ledger.auditing.cells import read_rows
from ledger.findings import Findings, NotChecked
from ledger.text import to_cell
from simulator.auditing.known_inputs import KnownInputs
from simulator.output.results import EVENTS, FAIRNESS, REPORT
from simulator.output.run import Run

_TOLERANCE = 1e-6


def check_pages(inputs: KnownInputs, findings: Findings) -> None:
    """Make the pages again, and warn where the folder's are others.

    That is no fault, since another version may word its page otherwise, or improve an estimate.
    """
    from simulator.gains import COLUMNS, first_year_check
    from simulator.output.report import run_page

    evidence = inputs.evidence
    if inputs.own is None:
        raise NotChecked("--scenario was not given")
    if findings.by_check.total():
        raise NotChecked("the folder has other faults")
    folder = evidence.folder
    manifest = evidence.manifest
    left_out = {name for name in (*manifest.signed_files, *manifest.sealed_files) if not lexists(folder / name)}
    gains, warnings = first_year_check(inputs.own)
    same = {}
    if FAIRNESS in evidence.side_files:
        rows = [COLUMNS, *((to_cell(cohort), *figures) for cohort, *figures in gains)]
        same[FAIRNESS] = _alike(rows, read_rows(folder, FAIRNESS))
    if REPORT in evidence.side_files and left_out <= {EVENTS}:
        same[REPORT] = False
        with suppress(Exception):  # The page is made from side files that may be anything.
            same[REPORT] = (folder / REPORT).read_text("utf-8") == run_page(Run(folder, manifest))
    for name, is_same in same.items():
        if is_same:
            evidence.side_files.discard(name)
        else:
            findings.warn(
                f"{name} is not what this version makes of the pool. It was altered, or written by another version "
                f"(run.json says {manifest.version:.20}). Do not rely on it."
            )
    for warning in warnings:
        if warning not in manifest.warnings:
            findings.warn(f"run.json and the report lack this warning about the pool: {warning}")


def _alike(ours: Iterable[Sequence[object]], theirs: Iterable[Sequence[str]]) -> bool:
    rows = zip_longest(ours, theirs, fillvalue=())
    return all(len(one) == len(other) and all(map(_same_cell, one, other)) for one, other in rows)


def _same_cell(ours: object, theirs: str) -> bool:
    with suppress(ValueError):
        if math.isclose(float(str(ours)), float(theirs), rel_tol=_TOLERANCE, abs_tol=_TOLERANCE):
            return True
    return theirs == ("" if ours is None else str(ours))
