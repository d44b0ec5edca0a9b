"""Keeps the series that fit what the user asks for. Where several fit, all are kept, and none is preferred."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import reduce

from simulator.errors import InputError
from simulator.inputs.files import fold, paste, shown, suggest
from simulator.inputs.files.matching import as_written, find_named, has_words, plain
from simulator.inputs.tables.series import ColumnSeries
from simulator.inputs.tables.settings import FileSettings
from simulator.inputs.tables.words import YearSpan, measure_of, periods_of, sex_of, span_text


def fitting_series(
    found: Sequence[ColumnSeries], wanted: FileSettings, file: str
) -> tuple[list[ColumnSeries], list[str]]:
    """Return the series that fit the column, sex, period and labels asked for, and notes on what was left unsaid."""
    left = list(found)
    notes: list[str] = []
    if wanted.column is not None:
        left = _in_column(left, wanted.column, file)
    if wanted.sex is not None:
        left = _for_sex(left, found, wanted.sex, file, notes)
    if wanted.period is not None:
        left = _for_period(left, found, wanted.period, file, notes)
    labels = (wanted.label,) if isinstance(wanted.label, str) else wanted.label
    for label in labels or ():
        left = _labelled(left, label, file)
    return left, notes


def _for_sex(
    left: list[ColumnSeries], found: Sequence[ColumnSeries], wanted: str, file: str, notes: list[str]
) -> list[ColumnSeries]:
    """Return the series of the wanted sex. If none names a sex, return all and add a note."""
    sex = sex_of(wanted)
    if sex is None:
        raise InputError(f"the sex {shown(wanted)} is not known. Write male, female or total.")
    stated = sorted({series.sex for series in left if series.sex})
    if not stated:
        _check_unclaimed(left, [series for series in found if series.sex == sex], f"the sex {sex}")
        notes.append(f"{file} names no sex, so it is taken on trust to be {sex}")
        return left
    if sex not in stated:
        choices = " or ".join(spelt("sex", other) for other in stated)
        raise InputError(f"{file} has no such table for the sex {sex}. Choose {choices}.")
    return [series for series in left if series.sex == sex]


def _for_period(
    left: list[ColumnSeries], found: Sequence[ColumnSeries], wanted: str, file: str, notes: list[str]
) -> list[ColumnSeries]:
    """Return the series of the wanted period. If their own periods cannot decide, return all and add a note."""
    periods = periods_of(wanted)
    if not periods:
        raise InputError(f"the period {shown(wanted)} is not known. Write it like 2020 or 2022/24.")
    period = periods[0]
    stated = sorted({own[0] for own in own_periods(left) if own})
    if not stated:
        _check_unclaimed(left, _in_period(found, period), f"the period {wanted}")
        notes.append(f"{file} names no period, so it is taken on trust to be {span_text(period)}")
        return left
    if _is_only_in_title(found, period):
        notes.append(f"{span_text(period)} stands only in a title of {file}; its figures say {span_text(stated[0])}")
        return left
    fitting = _in_period(left, period)
    if not fitting:
        choices = abridged([spelt("period", span_text(other)) for other in stated])
        raise InputError(f"{file} has no such table for the period {wanted}. Choose from {choices}.")
    return fitting


def _check_unclaimed(left: Sequence[ColumnSeries], claimants: Sequence[ColumnSeries], what: str) -> None:
    """Take nothing on trust for one column that the file says of another column of the same kind."""
    for other in claimants:
        if other.measure == left[0].measure:
            raise InputError(f"{other.place} is for {what}, but {left[0].place} is not said to be. Check `column`.")


def _is_only_in_title(found: Sequence[ColumnSeries], period: YearSpan) -> bool:
    """Return whether all figures are for one other period, such as a base year, under a title with this one."""
    if len({series.periods for series in found}) > 1 or period in found[0].periods:
        return False
    return all(any(period in periods_of(text) for text in series.texts) for series in found)


def own_periods(left: Sequence[ColumnSeries]) -> list[tuple[YearSpan, ...]]:
    """Return each series' periods, without those that all of them name, such as the year of the edition."""
    counts = {series.periods: Counter(series.periods) for series in left if series.periods}
    common = reduce(Counter.__and__, counts.values()) if counts else Counter()
    own = {periods: tuple(count - common) or periods for periods, count in counts.items()}
    return [own.get(series.periods, ()) for series in left]


def _in_period(left: Sequence[ColumnSeries], period: YearSpan) -> list[ColumnSeries]:
    """Return the series of that period. A year in a title holds for every column under the title."""
    fitting = {series for series, own in zip(left, own_periods(left), strict=True) if period in own}
    titles = {series.titles for series in fitting if not any(map(periods_of, series.own_texts))}
    return [series for series in left if series in fitting or series.titles in titles]


def _in_column(left: Sequence[ColumnSeries], column: int | str, file: str) -> list[ColumnSeries]:
    """Return the series in a column, which is named by its number, its header, words of its header, or a symbol."""
    name = str(column)
    fitting = [series for series in left if name == str(series.column + 1)]
    if not fitting:
        fitting = find_named(name, left, _headers, (as_written,), blank_matches=True)
    if not fitting:
        fitting = find_named(name, left, _headers, (fold,))
    if not fitting and not name.isdigit():
        fitting = [series for series in left if has_words(" ".join(series.header), name)]
    if not fitting and fold(name) in ("qx", "lx", "mx", "px"):
        fitting = [series for series in left if series.measure == measure_of(name)]
    if fitting:
        return fitting
    columns = {series.column + 1: " ".join(series.header)[:60] for series in left}
    listed = abridged([f"{number} ({header})" if header else str(number) for number, header in columns.items()])
    raise InputError(f"{file} has no figures in a column {shown(column)}. Its columns of figures are {listed}.")


def _headers(series: ColumnSeries) -> list[str]:
    """Return each of a series' headers, and all of them as one text."""
    return [*series.header, " ".join(series.header)]


def _labelled(left: Sequence[ColumnSeries], label: str, file: str) -> list[ColumnSeries]:
    """Return the series that carry the label as a whole text, or else as words. Texts that all share count last."""
    common = set(left[0].texts).intersection(*(series.texts for series in left))
    fitting = find_named(label, left, lambda one: {*one.texts, one.start} - common, (plain,), blank_matches=True)
    if not fitting:
        fitting = [series for series in left if any(has_words(text, label) for text in set(series.texts) - common)]
    if not fitting and any(has_words(text, label) for text in common):
        fitting = list(left)
    if not fitting:
        known = dict.fromkeys(text for series in left for text in series.marks or series.header)
        raise InputError(f"{file} has no table with the label {shown(label)}. {suggest(label, known)}")
    # The titles of a file's first block stand above the later blocks too.
    marked = find_named(label, fitting, lambda one: one.marks, (plain,), blank_matches=True)
    return marked or fitting


def spelt(key: str, value: object) -> str:
    """Return an option as a scenario writes it. The command line rewrites what stands in backticks as flags."""
    return f"`{paste(key, value)}`"


def abridged(choices: Sequence[str]) -> str:
    """Return the choices in a row, without the middle ones if there are many."""
    if len(choices) <= 12:
        return ", ".join(choices)
    return f"{', '.join(choices[:4])}, ..., {', '.join(choices[-4:])} ({len(choices)} in all)"


def best_measured(left: Sequence[ColumnSeries], order: Sequence[str]) -> list[ColumnSeries]:
    """Return each population's series with the best measure in `order` that it has, and those that name none."""
    populations = defaultdict(list)
    for series in left:
        keys = tuple(text for text in series.keys if not measure_of(text))
        block = tuple(text for tier in series.titles[:1] for text in tier if not measure_of(text))
        populations[series.sheet.name, series.sex, series.periods[:1], keys, block].append(series)
    chosen = set()
    for members in populations.values():
        measures = {series.measure for series in members}
        best = next((measure for measure in order if measure in measures), None)
        chosen |= {series for series in members if series.measure in (best, None)}
    return [series for series in left if series in chosen]
