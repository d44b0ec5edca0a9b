"""One review, from a folder to its rows and its page."""

import os
import shlex
from pathlib import Path

import numpy as np
import pandas as pd

from ledger.disk import write_whole
from ledger.folder import run_folder
from ledger.manifest import Manifest, finished_manifest
from ledger.model.periods import cohort_of
from simulator.drivers.operation.state import OpenPool
from simulator.drivers.reviews.basis import latest_basis, table_names
from simulator.drivers.reviews.experience import WHOLE_POOL, experience
from simulator.drivers.reviews.exposure import exposure
from simulator.drivers.reviews.scales import pension_changes, suggested_changes
from simulator.errors import InputError
from simulator.inputs.files import shown
from simulator.output.report.review_report import review_page
from simulator.output.results.run_folder import RunFolder

_Path = str | os.PathLike[str]
_GROUPINGS = ("table", "age", "year")
_MARKED_CHANGE = 0.01


def review(folder: _Path, *, by: str = "table", report: _Path | None = None) -> pd.DataFrame:
    """Set the deaths of a run or an operated pool against those that its best-estimate tables expected.

    There is a row for each table, and one for the whole pool, called `all`. `by` may split these by "age" or "year".
    `attrs["changes"]` has the suggested scales, as the `changes` of the pool's next settlement. `report` is an HTML
    file to write. The folder is only read.
    """
    if by not in _GROUPINGS:
        raise InputError(f"a review cannot go by {shown(by)}. Give --by one of {', '.join(_GROUPINGS)}.")
    path = run_folder(folder)
    manifest = finished_manifest(path)
    if report is not None and Path(report).resolve().is_relative_to(path.resolve()):
        raise InputError(f"{report} lies in {path}, whose files are signed. Give a --report elsewhere.")
    rows, notes = exposure(RunFolder(path, manifest))
    if rows.empty:
        raise InputError(f"{path} has no settled period with a life below its last age. Settle a period first.")

    pool = latest_basis(path, manifest)
    rows["table"] = None if pool is None else np.array(table_names(pool))[cohort_of(rows.account.to_numpy())]
    tables = experience(rows).assign(pension_change=np.nan)
    changes: dict[str, float] = {}
    if pool is None:
        notes.append("format 1 does not store which table a cohort is on, so only the whole pool is reviewed.")
    else:
        changes = _suggest(pool, manifest, rows, tables, notes)

    warnings = _scales_of_chance(tables) if changes else []
    if report is not None:
        page = review_page(manifest.name, tables, experience(rows, "age"), experience(rows, "year"), notes, warnings)
        write_whole(Path(report), page)
    result = tables if by == "table" else experience(rows, by)
    result.attrs.update(notes=notes, warnings=warnings, changes=changes)
    return result


def _scales_of_chance(tables: pd.DataFrame) -> list[str]:
    """Return a warning for each table whose scale would change it markedly, though chance explains its deaths."""
    each = tables.iloc[:-1]
    doubtful = each[(each.low <= 1) & (each.high >= 1) & ((each.scale - 1).abs() >= _MARKED_CHANGE)]
    return [
        f"chance can explain the deaths on {row['table']}: {row['deaths']:,} against {row['expected']:,.1f} expected. "
        f"Do not adopt its scale of {row['scale']:.2f} on this evidence alone."
        for row in doubtful.to_dict("records")
    ]


def _suggest(
    pool: OpenPool, manifest: Manifest, rows: pd.DataFrame, tables: pd.DataFrame, notes: list[str]
) -> dict[str, float]:
    """Return the suggested changes. Fill in what they would do to pensions, and add the notes on them."""
    scenario = pool.bookkeeper.scenario
    names = np.array(table_names(pool))
    known = tables.iloc[:-1].dropna(subset="scale")
    scales = dict(zip(known.table, known.scale, strict=True))
    was_amended = sum(name.startswith("basis-") for name in manifest.signed_files) > 1
    changes = suggested_changes(pool, rows, scales, was_amended=was_amended)
    if len(changes) < len(scales):
        notes.append("a table whose name is not known stands under its source. Run this where the tables' files are.")
    if not changes:
        return changes
    if was_amended:
        notes.append("the basis has been changed, and `expected` is as it was priced. The keys allow for that.")
    if scenario.corridor or scenario.spread > 1 or scenario.dividend:
        notes.append("this pool does not pass a new factor on at once, so no change of pensions is given.")
    else:
        try:
            pensions = pension_changes(pool, rows, changes)
        except InputError as error:
            notes.append(f"the change of pensions cannot be worked out: {error}")
        else:
            by_table = pensions.groupby(names[cohort_of(pensions.account.to_numpy(np.int64))]).sum()
            by_table.loc[WHOLE_POOL] = by_table.sum()
            by_table = by_table[by_table.before > 0]
            tables["pension_change"] = tables.table.map(by_table.after / by_table.before - 1).astype(float)
    words = shlex.join(word for key, value in changes.items() for word in ("--set", f"{key}={value}"))
    notes.append(f"to adopt the scales, add this to `tontine operate settle`: `{words}`")
    return changes
