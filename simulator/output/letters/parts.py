"""What a letter's sections are made of."""

from collections.abc import Sequence
from typing import NamedTuple


class Line(NamedTuple):
    """A row of a table: what it is, and its figures."""

    label: str
    figures: Sequence[str]
    detail: str = ""
    """It stands under the label."""
    is_total: bool = False


class Section(NamedTuple):
    """A heading with some paragraphs, then perhaps a table, and further paragraphs."""

    title: str
    before: Sequence[str] = ()
    lines: Sequence[Line] = ()
    after: Sequence[str] = ()
