"""Describes a kind of file: its columns, the headings that mean each, and which of them are required."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from simulator.errors import InputError
from simulator.inputs.files.matching import LONGEST_HEADING, fold, fold_without_units, look_up
from simulator.inputs.files.options import FileOptions
from simulator.inputs.files.problems import shown, suggest
from simulator.inputs.files.sheet import Cell
from simulator.inputs.files.units import without_day, without_frequency

Words = Mapping[str, Sequence[str]]
"""Each column's name with the other headers that mean it, the surest first."""
Required = Sequence[str | tuple[str, ...]]
"""The columns that a file must have; of a tuple, any one will do."""

_LESS_SURE = 1000
"""Added to the rank of a heading that is known only without its frequency or day, so that a plain one comes first."""


class Meaning(NamedTuple):
    """The column that a heading stands for, and how surely. A lower rank is surer."""

    rank: int
    name: str


@dataclass(frozen=True)
class FileLayout:
    """What a kind of file looks like."""

    words: Words
    required: Required
    numeric: Sequence[str] = ()
    """The columns that share a decimal mark."""
    key: str | None = None
    """The scenario's key that names such a file, for the lines to paste."""
    recurring: Collection[str] = ()
    """The columns whose heading may have a frequency, as "Monthly premium" has."""
    dated: Collection[str] = ()
    """The columns whose heading may have a day, as "Balance at 31/12/2026" has."""
    guarded: Collection[str] | None = None
    """The columns for which a heading that looks misspelt is refused. By default all are."""
    unheaded: str | None = None
    """The name of a first column that has no heading."""
    examples: Mapping[str, object] = field(default_factory=dict)
    """For a required column that a file may well lack, a default to suggest."""
    examples_beside: Mapping[str, Mapping[str, object]] = field(default_factory=dict)
    """For a column that tells what kind of file it is, the defaults to suggest in place of `examples`."""
    is_member: Callable[[str], bool] | None = None
    """For a file about the members of a pool, whether a name is one of theirs. It tells a row of totals from data."""
    required_of_entrants: Required | None = None
    """What the row of any other name must have, if the file may have such rows."""
    watches: Callable[[str, list[str]], bool] | None = None
    """Whether to keep the cells of an unused column, by its heading and some of its distinct cells."""

    @cached_property
    def ranks(self) -> dict[str, Meaning]:
        """The meaning of each folded heading. A heading of two columns means the one for which it is surer."""
        headings = [
            (word, Meaning(rank=rank, name=name))
            for name, words in self.words.items()
            for rank, word in enumerate((name, *words))
        ]
        surest_last = sorted(headings, key=lambda heading: -heading[1].rank)
        return {fold(word): meaning for word, meaning in surest_last}

    def meaning(self, heading: Cell) -> Meaning | None:
        """Return the column that a file's heading stands for, if any."""
        if not isinstance(heading, str) or len(heading) > LONGEST_HEADING:
            return None
        known = look_up(heading, self.ranks, (fold_without_units, fold))
        if known:
            return known
        for names, shorten in ((self.recurring, without_frequency), (self.dated, without_day)):
            known = self.ranks.get(fold(shorten(heading))) if names else None
            if known and known.name in names:
                return Meaning(rank=known.rank + _LESS_SURE, name=known.name)
        return None

    def name_of(self, key: str) -> str | None:
        """Return the column that a key in the user's options stands for, if any."""
        known = self.ranks.get(fold(key))
        return known.name if known else None

    def groups(self, options: FileOptions, required: Required | None = None) -> list[tuple[str, ...]]:
        """Return the required columns for which the user gives no default."""
        groups = [(names,) if isinstance(names, str) else names for names in required or self.required]
        return [names for names in groups if not (options.defaults or {}).keys() & set(names)]

    def checked(self, options: FileOptions) -> FileOptions:
        """Return the options with each column called by its own name. Refuse a name that this kind of file lacks."""
        renamed: dict[str, dict[str, object]] = {}
        for option in ("columns", "defaults", "units", "codes", "years_from"):
            for key, value in (getattr(options, option) or {}).items():
                name = key if value is False else self.name_of(key)  # any heading may be left unused
                if name is None:
                    fault = f"{option} names {shown(key)}, which is no column of such a file."
                    raise InputError(f"{options.file}: {fault} {suggest(key, self.words)}")
                renamed.setdefault(option, {})[name] = value
        return options.model_copy(update=renamed)

    def first_example(self, names: Iterable[str], present: Iterable[str] = ()) -> dict[str, object]:
        """Return the default to suggest for the first of these columns that has one, in a file with those `present`."""
        examples = dict(self.examples)
        for column in present:
            examples |= self.examples_beside.get(column, {})
        for name in names:
            if name in examples:
                return {name: examples[name]}
        return {}
