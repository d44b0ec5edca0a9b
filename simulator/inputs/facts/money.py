"""Reads what the rows of a file of facts say about money, and refuses a cell that a row's kind does not use."""

import re

import numpy as np
from numpy.typing import NDArray

from ledger.model.records import ONE
from simulator.inputs.files import Cell, Columns, shown
from simulator.scenario.facts import KINDS, Amount, Event, events_where
from simulator.scenario.limits import MAX_AMOUNT
from simulator.scenario.timing import Numbers

Flags = NDArray[np.bool_]

MONEY_WORDS = {
    "amount": ("Betrag", "contribution", "Gesamtbeitrag", "Beitrag", "Zahlbetrag"),
    "share": ("Anteil", "Quote"),
    "to": ("recipient", "an", "Empfänger", "Ausgleichsberechtigter"),
}
"""The columns that only some kinds of fact use, with their other headings."""

_NEGATIVE = re.compile(r"([^\d(]*)[-−–]([^\d,.]*\d.*)|(.*\d)[-−–](\D*)|\((.*\d.*)\)")
"""A minus before the digits or just after them, or brackets round them. The German "12,-" is none of these."""


def refuse_stray_cells(columns: Columns, event: Numbers) -> None:
    """Note a fault in each row that has an amount, a share or a recipient which its kind does not use."""
    _refuse_unless(columns, event, "amount", ~_having(event, Amount.NONE))
    _refuse_unless(columns, event, "share", _having(event, Amount.OR_SHARE))
    _refuse_unless(columns, event, "to", np.isin(event, events_where(lambda kind: kind.has_recipient)))


def read_amounts(columns: Columns, event: Numbers) -> Numbers | None:
    """Return each row's amount in millionths, and 0 where it has none. Return None if no row's kind has one."""
    if _having(event, Amount.NONE).all():
        return None
    texts, codes = columns.labels("amount")
    is_negative = np.array([_NEGATIVE.fullmatch(text) is not None for text in texts] + [False])[codes]
    if is_negative.any():
        columns.recode("amount", _without_sign)
    size = np.maximum(columns.millionths("amount", MAX_AMOUNT), 0)

    def refuse(marked: Flags, fault: str) -> None:
        columns.refuse(columns.sound & marked, lambda row: f"{Event(event[row]).word} {fault}")

    has_amount = columns.filled("amount")
    has_share = columns.filled("share")
    is_signed = _having(event, Amount.SIGNED)
    refuse(has_amount & has_share, "has both an amount and a share. Leave one of them empty.")
    refuse(_having(event, Amount.OR_SHARE) & ~has_amount & ~has_share, "needs an amount or a share. Give one of them.")
    lacks_amount = columns.sound & (is_signed | _having(event, Amount.POSITIVE)) & ~has_amount
    if "amount" in columns:
        refuse(lacks_amount, "needs an amount. Fill it in, or remove the row.")
    else:
        line = columns.advice(columns={"amount": "..."})
        columns.refuse_once(lacks_amount, f"the file has no column amount. Add it, or name its heading: {line}")
    refuse(
        has_amount & ~is_signed & (is_negative | (size == 0)),
        "needs an amount above 0. Its kind already says which way the money goes.",
    )
    return np.where(is_negative, -size, size)


def read_shares(columns: Columns) -> Numbers | None:
    """Return each row's share in fixed point, and 0 where it has none. Return None if no row has one."""
    if not columns.filled("share").any():
        return None
    share = columns.numbers("share")
    columns.refuse(
        columns.sound & ((share * ONE < 1) | (share > 1)),
        lambda row: (
            f"share {shown(float(share[row]))} is not above 0 and at most 1. Write 0.3 or 30 % for 30 per cent."
        ),
    )
    fixed_point: Numbers = np.rint(np.nan_to_num(share).clip(0, 1) * ONE).astype(np.int64)
    return fixed_point


def _having(event: Numbers, amount: Amount) -> Flags:
    """Mark the rows whose kind says this about its amount."""
    return np.isin(event, [each for each in Event if KINDS[each].amount is amount])


def _refuse_unless(columns: Columns, event: Numbers, name: str, is_used: Flags) -> None:
    """Note a fault in each row that has something in this column, though its kind does not use it."""
    if name not in columns:
        return
    unused = columns.advice(columns={columns.heading(name): False})
    columns.refuse(
        columns.sound & ~is_used & columns.filled(name),
        lambda row: (
            f"{Event(event[row]).word} does not use the column {shown(columns.heading(name))}. Empty the cell, or "
            f"correct the event. If the whole column is not for the pool, write: {unused}"
        ),
    )


def _without_sign(cell: Cell) -> Cell:
    """Return the cell of an amount without what makes it negative."""
    if isinstance(cell, float):
        return abs(cell)
    match = _NEGATIVE.fullmatch(cell) if isinstance(cell, str) else None
    return "".join(filter(None, match.groups())).strip() if match else cell
