"""Refuses a new name that is a known one in a wrong encoding, so that an export enters nobody a second time."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from simulator.inputs.files import Columns, shown

_ENCODINGS = ("utf-8", "cp1252", "latin-1", "cp850", "mac-roman")


def refuse_garbled_names(columns: Columns, known: Sequence[str]) -> None:
    """Refuse each row whose name is a garbled spelling of a known one, or the true spelling of a garbled one."""
    names = columns.text("member")
    doubtful = [name for name in names if not name.isascii() or "?" in name]
    if not doubtful:
        return
    known_names = set(known)
    garbled = {spelling: name for name in known if not name.isascii() for spelling in _garbled(name)}
    twins = {name: garbled.get(name) or min(_garbled(name) & known_names, default="") for name in doubtful}
    columns.refuse(
        np.array([bool(twins.get(name)) for name in names], bool),
        lambda row: (
            f"member {shown(names[row])} is {shown(twins[names[row]])} in another encoding. Save the file as UTF-8, or "
            "give its `encoding`. Spell one member's name alike everywhere, and give another member another name."
        ),
    )


def _garbled(name: str) -> set[str]:
    """Return what becomes of a name that is written in one encoding and read in another, or that loses its letters."""
    spellings = {
        name.encode(written, "replace").decode(read, "replace") for written, read in permutations(_ENCODINGS, 2)
    }
    return {*spellings, name.encode("ascii", "replace").decode()} - {name}
