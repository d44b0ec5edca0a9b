"""Refuses contributions that an earlier settlement has credited.

The register is the only record of them, so nothing more is kept that an erasure would have to reach.
"""

from collections import Counter, defaultdict

import numpy as np

from ledger.model.kinds import KINDS
from ledger.model.periods import Period
from simulator.drivers.operation.past import Past
from simulator.inputs.facts.rows import EventRows
from simulator.scenario.facts import Event

_Contribution = tuple[str, int, int]
"""The member, the date as in `Facts`, and the amount, which is negative for one that is taken back."""


def refuse_repeats(written: EventRows, now: Period, past: Past) -> None:
    """Note a fault for each dated contribution that is on record, and for undated ones that one opening had all of."""
    rows = np.flatnonzero(written.event == Event.CONTRIBUTION)
    if written.amount is None:
        return
    rows = rows[written.amount[rows] != 0]
    if not len(rows):
        return
    names = written.names.take(written.member[rows])
    contributions = zip(names, written.date[rows].tolist(), written.amount[rows].tolist(), strict=True)
    told = dict(zip(rows.tolist(), contributions, strict=True))
    credited = _credited(set(names), now, past)
    undated = {row: contribution for row, contribution in told.items() if not _has_day(contribution)}
    every_row = np.arange(len(written.member))

    opening_of = {contribution: period for period in credited for contribution in credited[period]}
    repeated = [row for row in told if row not in undated and told[row] in opening_of]
    if len(repeated) > 1 and len(repeated) == len(told):
        latest = max(opening_of[told[row]] for row in repeated)
        written.columns.refuse_once(
            np.isin(every_row, repeated),
            f"all {len(repeated):,} contributions, each of the same member, date and amount, were credited by "
            f"{latest}. Give this period's payroll or, if they were paid twice, give this one with --again.",
        )
    else:
        written.columns.refuse(
            np.isin(every_row, repeated),
            lambda row: (
                f"this contribution, of the same member, date and amount, was credited in {opening_of[told[row]]}. "
                "Remove the row or, if it was paid twice, put it in a file that you give with --again."
            ),
        )
    payroll = Counter(undated.values())
    if payroll and (openings := [period for period in credited if payroll <= credited[period]]):
        written.columns.refuse_once(
            np.isin(every_row, list(undated)),
            f"the contributions without a date repeat those that were credited in {max(openings)}. If they were paid "
            "again, as in a standing payroll, give the file with --again in place of --events.",
        )


def _has_day(contribution: _Contribution) -> bool:
    """Say whether a contribution's date is more than a year."""
    _, date, _ = contribution
    return date % 10_000 != 0


def _credited(members: set[str], now: Period, past: Past) -> dict[Period, Counter[_Contribution]]:
    """Return these members' contributions by opening. An interrupted settlement may have left a later one."""
    credited = defaultdict[Period, Counter[_Contribution]](Counter)
    for entry in past.entries(members, ("contribution", "contribution_back")):
        period = Period(entry.year, entry.period, now.per_year)
        if period <= now:
            credited[period][entry.member, entry.date, KINDS[entry.kind].direction * entry.amount] += 1
    return credited
