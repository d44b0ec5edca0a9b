"""Every format that can be read, with what an audit needs in order to replay its journal."""

from collections.abc import Callable
from typing import NamedTuple

from ledger.chains.build import Build
from ledger.formats.codec.history import Transcript
from ledger.formats.descriptions import DESCRIPTIONS, Description
from ledger.formats.one.logs import Reader


class Format(NamedTuple):
    """A format of a run's folder."""

    number: int
    builds: tuple[str, ...]
    """The shipped builds of the contract that its journal may create, oldest first. The last one writes it."""
    calls: tuple[str, ...]
    """The functions that its journal may call."""
    reader: Callable[[Build], Reader | Transcript]
    """Makes what takes a ledger's transactions, and then gives its heads, settlements, lives and tables."""


def _read_by_codec(description: Description) -> Format:
    return Format(
        number=description.number,
        builds=tuple(earlier.build for earlier in DESCRIPTIONS.values() if earlier.number <= description.number),
        calls=description.calls,
        reader=Transcript,
    )


_FORMAT_1 = Format(number=1, builds=("Ledger-1",), calls=("open_year", "report", "share", "close"), reader=Reader)

FORMATS = {1: _FORMAT_1} | {number: _read_by_codec(description) for number, description in DESCRIPTIONS.items()}
