"""One run of figures by age, with everything that its file says about it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

from simulator.inputs.files import Cell, Sheet
from simulator.inputs.tables.words import (
    RowAge,
    Sex,
    YearSpan,
    is_bare_total,
    measure_of,
    periods_of,
    sex_of,
    span_text,
    symbol_of,
    unit_of,
)


@dataclass(frozen=True)
class Neighbours:
    """What the headers and labels of a whole sheet say, which bears on how each of its series is read."""

    has_qy: bool = False
    """Beside a qy, qx is the men's."""
    has_trend: bool = False
    """Where some columns are marked as trends, a title that names a trend means those."""
    has_sexes: bool = False
    """Beside men or women, "total" is both sexes. Otherwise it may be all regions of the sex in the title."""
    has_h_and_m: bool = False
    """Beside an H for "hombres", M is for "mujeres"."""

    @classmethod
    def of(cls, found: Sequence["ColumnSeries"]) -> "Neighbours":
        """Return what the headers and labels of all these series say."""
        headers = {text for series in found for text in series.header}
        texts = headers.union(*(series.keys for series in found))
        return cls(
            has_qy=any(symbol and symbol.age_letter in "yY" for symbol in map(symbol_of, headers)),
            has_trend="trend" in map(measure_of, texts),
            has_sexes=not {"male", "female"}.isdisjoint(map(sex_of, texts)),
            has_h_and_m={"H", "M"} <= texts and "female" not in map(sex_of, texts),
        )


@dataclass(frozen=True, eq=False)
class ColumnSeries:
    """The figures of one column, for one block of rows."""

    sheet: Sheet
    column: int
    """From 0."""
    rows: Sequence[int]
    ages: Sequence[RowAge]
    """One for each row."""
    header: tuple[str, ...] = ()
    """The column's headers, from the top."""
    keys: tuple[str, ...] = ()
    """The labels that tell its rows from other rows of the column."""
    labels: tuple[str, ...] = ()
    """Other labels that all its rows carry."""
    titles: tuple[tuple[str, ...], ...] = ()
    """The titles of its block, its sheet and its file, the nearest first."""
    age_header: str = ""
    notes: tuple[str, ...] = ()
    neighbours: Neighbours = Neighbours()
    select: Mapping[int, tuple[float, ...]] = field(default_factory=dict)
    """Where these are ultimate rates, the select ones for each age at entry."""
    column_names: Mapping[int, str] = field(default_factory=dict)
    """The lowest header of each column beside it."""
    age_columns: tuple[int, ...] = ()
    """Where another column of ages stands between its own and its figures: both of them, from 0."""
    is_published: ClassVar[bool] = False
    """Whether it comes from the Society of Actuaries, whose files say what they hold."""

    @property
    def cells(self) -> list[Cell]:
        """Its cell in each of its rows."""
        rows = (self.sheet.rows[row] for row in self.rows)
        return [row[self.column] if self.column < len(row) else None for row in rows]

    @property
    def is_abridged(self) -> bool:
        """Whether most of its rows are for groups of ages."""
        return sum(age.span == "group" for age in self.ages) > len(self.ages) / 2

    @property
    def place(self) -> str:
        """Its file, sheet and column, for a message."""
        return f"{self.sheet.title} column {self.column + 1}"

    @property
    def lines(self) -> list[int]:
        """The line of the file for each of its rows."""
        return [self.sheet.lines[row] for row in self.rows]

    @property
    def line_range(self) -> str | None:
        """The lines that hold it, as the option `rows` takes them. None unless its ages run down the file."""
        if type(self.sheet) is not Sheet or self.is_published:
            return None
        lines = self.lines
        return f"{min(lines)}-{max(lines)}"

    @property
    def start(self) -> str:
        """A label that picks it where nothing else does."""
        return f"from row {self.sheet.lines[self.rows[0]]}"

    @property
    def marks(self) -> tuple[str, ...]:
        """The texts that tell its rows from others, apart from sex and period."""
        block_titles = self.titles[0] if self.titles else ()
        texts = self.keys + block_titles[:1]
        return tuple(text for text in texts if len(text) > 12 or not (sex_of(text) or periods_of(text)))

    @cached_property
    def words(self) -> list[str]:
        """Its headers and labels, with the sex and the period where these do not already say them."""
        parts = list(dict.fromkeys([*self.header, *self.keys]))
        if self.sex and self.sex not in map(sex_of, parts):
            parts.append(self.sex)
        if self.periods and not any(map(periods_of, parts)):
            parts.append(span_text(self.periods[0]))
        return [part if len(part) <= 100 else part[:97] + "..." for part in parts]

    @property
    def description(self) -> str:
        """Its `words` as one text, for a message."""
        return ", ".join(self.words)

    @property
    def own_texts(self) -> tuple[str, ...]:
        """What is said of these figures alone, the most specific first."""
        return (*self.keys, *reversed(self.header), *self.labels)

    @property
    def texts(self) -> list[str]:
        """All that is said of it, the nearest first."""
        return [text for tier in self._tiers() for text in tier]

    @cached_property
    def sex(self) -> Sex | None:
        """The sex named by the nearest texts that name one."""
        if self.neighbours.has_h_and_m and "M" in self.own_texts:
            return "female"
        by_symbol = self._sex_of_symbol()
        tiers = [self.own_texts, *self.titles]
        says_total_at_most = all(is_bare_total(text) for text in self.own_texts if sex_of(text))
        if says_total_at_most and not self.neighbours.has_sexes and by_symbol is None:
            tiers = [*self.titles, self.own_texts]
        for tier in tiers:
            sexes = [sex for sex in map(sex_of, tier) if sex]
            if sexes:
                # "Total" also labels regions and causes, so it yields to a sex.
                return next((sex for sex in sexes if sex != "total"), "total")
            if by_symbol:
                return by_symbol
        return None

    def _sex_of_symbol(self) -> Sex | None:
        """Return the sex that a symbol in the header implies: qy is the women's, and qx beside it the men's."""
        symbol = next(filter(None, map(symbol_of, self.header)), None)
        if symbol is None:
            return None
        if symbol.age_letter.lower() == "y":
            return "female"
        return "male" if self.neighbours.has_qy else None

    @cached_property
    def periods(self) -> tuple[YearSpan, ...]:
        """The periods named by the nearest texts that name any."""
        found = (tuple(period for text in tier for period in periods_of(text)) for tier in self._tiers())
        return next(filter(None, found), ())

    @cached_property
    def measure(self) -> str | None:
        """What the figures are said to be. A title decides only where it names one measure."""
        joined = " ".join(self.header)
        if measure_of(joined) == "trend":
            return "trend"
        if own := self._first(measure_of, (*self.keys, *reversed(self.header), joined, *self.labels)):
            return own
        ignored = {None, "trend"} if self.neighbours.has_trend else {None}
        for tier in self.titles:
            found = set(map(measure_of, tier)) - ignored
            if found:
                return found.pop() if len(found) == 1 else None
        return None

    @property
    def own_unit(self) -> str | None:
        """The unit that its headers or labels state."""
        return self._first(unit_of, (*self.own_texts, " ".join(self.header)))

    @property
    def title_unit(self) -> str | None:
        """The unit that a title above it states."""
        return self._first(unit_of, [text for tier in self.titles for text in tier])

    def _tiers(self) -> Iterator[tuple[str, ...]]:
        """Yield its own texts, and then the titles of its block, its sheet and its file."""
        yield self.own_texts
        yield from self.titles

    @staticmethod
    def _first(meaning: Callable[[str], str | None], texts: Sequence[str]) -> str | None:
        """Return the meaning of the first text that has one."""
        return next(filter(None, map(meaning, texts)), None)
