"""Gives each entry its place among those of its member, so that a statement can show that it leaves none out."""

from itertools import repeat

from ledger.model.entries import Entries
from ledger.model.kinds import KINDS


def number_entries(batch: Entries, last_numbers: dict[str, int]) -> list[int]:
    """Return the numbers of a batch's entries, and bring `last_numbers` up to date.

    That has the number of each member's last entry. To save memory, it may leave out a member who has only one.
    A forgotten entry is nobody's, and has the number 0.
    """
    kind = KINDS[batch.kind]
    members = batch.members
    if batch.kind == "fresh":
        for member in members:
            last_numbers.pop(member, None)
    if batch.forgotten:
        return [0] * len(members)
    if kind.starts_holding:
        return [1] * len(members)

    previous = map(last_numbers.get, members, repeat(1))
    if not kind.numbered:
        return list(previous)
    numbers = [number + 1 for number in previous]
    numbered = zip(members, numbers, strict=True)
    if batch.kind == "death":
        # A death that is a member's second entry leaves no spouse, so no entry will follow it.
        last_numbers.update((member, number) for member, number in numbered if number > 2)
    else:
        last_numbers.update(numbered)
    return numbers
