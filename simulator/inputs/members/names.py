"""Reads the names in a members file, and refuses those that cannot tell members apart."""

from collections.abc import Iterable, Sequence

import numpy as np

from simulator.inputs.files import Columns, shown
from simulator.inputs.members.lives import Numbers
from simulator.scenario import limits
from simulator.scenario.names import NEAR_NAMES, Names, bare_name, name_fault


def read_names(columns: Columns, count: Numbers, blocks: Sequence[tuple[str, int]]) -> list[str]:
    """Return each row's name. In a file without names, a row is called after its line."""
    if "member" not in columns:
        return [f"line{columns.line(row)}" for row in range(len(columns))]
    names = columns.text("member", required=True)
    refuse_unusable_names(columns, "member", names, np.arange(len(columns)))
    _refuse_repeated_names(columns, names)
    _refuse_numbered_names(columns, names, count, blocks)
    return names


def refuse_unusable_names(columns: Columns, key: str, names: Sequence[str], codes: Numbers) -> None:
    """Refuse names that are too long or cannot be printed. `codes` has each row's position in `names`, or `ABSENT`."""
    if all(map(str.isprintable, names)) and max(map(len, names), default=0) <= limits.MAX_NAME:
        return
    faults = [name_fault(name) if name else None for name in names]
    is_faulty = np.array([bool(fault) for fault in faults] + [False])  # `ABSENT` picks the last
    columns.refuse(is_faulty[codes], lambda row: f"{key} {shown(names[codes[row]])} {faults[codes[row]]}")


def _refuse_repeated_names(columns: Columns, names: Sequence[str]) -> None:
    if len(set(names)) == len(names):
        return
    seen: dict[str, int] = {}
    first_row = np.array([seen.setdefault(name, row) if name else row for row, name in enumerate(names)])
    repeated = first_row != np.arange(len(columns))
    earliest = int(repeated.argmax())

    def fault(row: int) -> str:
        """Return the message for a row. Only the first says how to choose another column."""
        text = (
            f"member {shown(names[row])} is already on line {columns.line(first_row[row])}. Give each member one row, "
            f"and a name of their own in the column {shown(columns.heading('member'))}."
        )
        if row == earliest:
            text += f" If another column tells them apart, write: {columns.advice(columns={'member': '...'})}"
        return text

    columns.refuse(repeated, fault)


def _refuse_numbered_names(
    columns: Columns, names: Sequence[str], count: Numbers, blocks: Sequence[tuple[str, int]]
) -> None:
    """Refuse a name that a block, or a row with a count, also gives to one of its members: name-1, name-2, ..."""
    numbered = [*blocks, *((names[row], int(count[row])) for row in np.flatnonzero(count > 1).tolist())]
    if not numbered:
        return
    stems = {stem for stem, _ in blocks}
    is_stem_of_block = np.array([name in stems for name in names], bool) & (count > 1)
    is_numbered_member = (Names((), numbered).numbers(names) >= 0) & (count == 1)
    columns.refuse(
        is_stem_of_block | is_numbered_member,
        lambda row: f"member {shown(names[row])} is also the name of a numbered member, or their stem. Rename one.",
    )


def refuse_near_names(columns: Columns, names: Sequence[str], others: Iterable[str]) -> None:
    """Refuse each row's name that can be taken for an earlier row's, or for one of the `others`.

    A pool that is operated finds its members by name in later files, and a spreadsheet drops the zeros of 007.
    """
    first = {bare_name(name): name for name in others} if names else {}
    twins = [first.setdefault(bare_name(name), name) for name in names]
    columns.refuse(
        np.array([twin != name for twin, name in zip(twins, names, strict=True)], bool),
        lambda row: (
            f"member {shown(names[row])} differs only in {NEAR_NAMES} from {shown(twins[row])}. "
            "Spell one member's name alike everywhere, and give another member a clearly different name."
        ),
    )
