"""`estimate_acceptance`: how often increases were accepted, as a share for each group or as a logistic model."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from simulator.errors import InputError
from simulator.inputs.files import fold, shown
from simulator.valuation.arguments import frame, numbers
from simulator.valuation.decisions import File, column_meant, read_decisions
from simulator.valuation.logistic import Decisions, LogisticFit, in_order

if TYPE_CHECKING:
    import pandas as pd

_RESULTS = ("refusals", "decisions", "accepted", "accept", "low", "high")


def estimate_acceptance(
    file: File,
    by: str | Iterable[str] = (),
    *,
    confidence: float = 0.95,
    logistic: bool = False,
    linear: str | Iterable[str] = (),
    given: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Return the share of increases accepted after each number of refusals in a row, in each group of the columns `by`.

    The file has `member`, `year` and `event`, as a run's events.csv does, and lists every decision. It is a path, or a
    dict of `file` and its options. `low` and `high` bound the exact (Clopper-Pearson) confidence interval.

    With `logistic`, the rows are the terms of one model of the refusals, the groups `by` and the numbers `linear`,
    with Wald intervals. `attrs["accept"]` is then the `accept` of a contract whose columns have the `given` values.
    """
    tail = (1 - numbers([confidence], "confidence", 0.5, 0.999999)[0]) / 2
    groups = _each_once(by)
    slopes = _each_once(linear)
    for name in (*groups, *slopes):
        if name in _RESULTS or not fold(name):
            raise InputError(f"cannot group by {shown(name)}. Name a column that is none of {', '.join(_RESULTS)}.")
    if not logistic:
        if slopes or given:
            raise InputError("linear and given belong to a logistic fit. Ask for logistic too, or leave them out.")
        return _shares(read_decisions(file, groups, (), complete=False), tail)
    for name, count in Counter(fold(column_meant(name)) for name in (*groups, *slopes)).items():
        if count > 1:
            raise InputError(f"the column {shown(name)} is named twice. Name it once, under by or under linear.")
    decisions = read_decisions(file, groups, slopes, complete=True)
    fit = LogisticFit(decisions)
    accept, notes = fit.accept(given or {})
    rows = frame(fit.columns(tail), [*decisions.notes, *notes], decisions.warnings)
    rows.attrs["accept"] = accept
    return rows


def _each_once(names: str | Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(dict.fromkeys(names))


def _shares(decisions: Decisions, tail: float) -> pd.DataFrame:
    """Return each group's share of acceptances, with an interval that leaves out `tail` on each side."""
    from scipy.special import betaincinv

    labels = list(zip(*decisions.groups.values(), decisions.refusals.tolist(), strict=True))
    decided = Counter(labels)
    agreed = Counter(compress(labels, decisions.accepted))
    keys = sorted(decided, key=lambda key: list(map(in_order, key)))
    offered = np.array([decided[key] for key in keys])
    accepted = np.array([agreed[key] for key in keys])
    declined = offered - accepted
    low = np.where(accepted > 0, betaincinv(accepted.clip(1), declined + 1, tail), 0.0)
    high = np.where(declined > 0, betaincinv(accepted + 1, declined.clip(1), 1 - tail), 1.0)
    label_names = [*decisions.groups, "refusals"]
    columns: dict[str, Any] = {name: [key[place] for key in keys] for place, name in enumerate(label_names)}
    columns |= {"decisions": offered, "accepted": accepted, "accept": accepted / offered, "low": low, "high": high}
    return frame(columns, decisions.notes, decisions.warnings)
