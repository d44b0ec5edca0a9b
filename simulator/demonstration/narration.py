"""What the demonstration says, as rows and as text that fits 80 columns."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import pandas as pd

_WIDTH = 80
_TEXT_AND_TOKENS = 57


class NarratedLine(NamedTuple):
    """One line of the narration, with the transaction that it tells of."""

    year: int
    event: str
    member: str | None
    text: str
    tokens: float | None
    transaction: str | None
    gas: int | None


@dataclass(repr=False)
class Chapter:
    """The founding, one year, or the final account. It prints as the narration, and `rows` has the same as data."""

    title: str
    _lines: list[NarratedLine] = field(default_factory=list)
    last: bool = False
    """Whether this is the final account."""

    @property
    def rows(self) -> pd.DataFrame:
        """A row for each line: `year, event, member, text, tokens, transaction, gas`."""
        import pandas as pd

        return pd.DataFrame(self._lines, columns=NarratedLine._fields).astype({"tokens": float, "gas": "Int64"})

    def __repr__(self) -> str:
        printed = [_columns(self.title, "tokens", "transaction", "gas"), "-" * _WIDTH]
        decimals = 6 if self.last else 2
        for line in self._lines:
            if line.event == "remark":
                printed += ["", *textwrap.wrap(line.text, _WIDTH)]
                continue
            tokens = "" if line.tokens is None else f"{line.tokens:,.{decimals}f}"
            transaction = (line.transaction or "")[:10]
            gas = "" if line.gas is None else f"{line.gas:,}"
            printed.append(_columns(line.text, tokens, transaction, gas))
        return "\n".join(printed)


def _columns(text: str, tokens: str, transaction: str, gas: str) -> str:
    """Set one line in its columns. A long text may take the room that its amount leaves free."""
    room = max(0, _TEXT_AND_TOKENS - len(text) - 1)
    return f"{text} {tokens:>{room}}{transaction:>12}{gas:>11}".rstrip()
