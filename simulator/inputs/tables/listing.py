"""Refuses a choice that leaves several tables, and lists them with the options that pick each."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from simulator.errors import InputError
from simulator.inputs.tables.choice import abridged, fitting_series, own_periods, spelt
from simulator.inputs.tables.series import ColumnSeries
from simulator.inputs.tables.settings import FileSettings
from simulator.inputs.tables.words import YearSpan, periods_of, span_text

_Option = str | int | tuple[str, ...] | None
_Options = Mapping[str, Sequence[_Option]]
"""Keys, each with the value that it has for each series."""
_MOST_LISTED = 24
MANY_YEARS = 10
"""A file with so many years is made to be followed from year to year."""


def only(left: Sequence[ColumnSeries], wanted: FileSettings, file: str, hint: str = "") -> ColumnSeries:
    """Return the one series that is left. Several are an error that says how to pick each."""
    if len(left) == 1:
        return left[0]
    open_options = {key: values for key, values in _options(left).items() if key not in _given(wanted)}
    # Words can fit more tables than the one that they were taken from, so each list is tried before it is shown.
    lists = [_fewest(open_options, without) for without in ((), ("period",), ("sex", "period", "label"))]
    tried = (options for options in lists if len(left) > _MOST_LISTED or _picks_each(left, options))
    raise _listed(f"{file} holds {len(left)} tables.{hint}", left, next(tried, lists[0]))


def one_a_year(left: Sequence[ColumnSeries], wanted: FileSettings, file: str) -> dict[YearSpan, ColumnSeries]:
    """Return the series of each year, the earliest first.

    Several for one year are an error that says how to pick a set.
    """
    years = defaultdict(list)
    for series, own in zip(left, own_periods(left), strict=True):
        if own:
            years[own[0]].append(series)
    if not years:
        raise InputError(
            f"{file} names no year for its figures. If a column holds the years, name it as `year` in `columns`. "
            "Otherwise leave out `by`."
        )
    span, rivals = max(years.items(), key=lambda pair: len(pair[1]))
    if len(rivals) > 1:
        options = {
            key: values
            for key, values in _options(rivals, with_headers=True).items()
            if key not in _given(wanted) and _keeps_several_years(left, key, values[0])
        }
        opening = f"{file} holds {len(rivals)} tables for {span_text(span)}."
        raise _listed(opening, rivals, _fewest(options or _options(rivals)))
    return {span: years[span][0] for span in sorted(years)}


def count_years(found: Sequence[ColumnSeries]) -> int:
    """Return how many different years or spans of years the series are for."""
    return len({series.periods for series in found if series.periods})


def _keeps_several_years(left: Sequence[ColumnSeries], key: str, value: _Option) -> bool:
    """Return whether an option leaves several years. Only then does it help to pick a set of them."""
    return len({series.periods for series in _picked(left, {key: value})}) > 1


def _given(wanted: FileSettings) -> list[str]:
    """Return the keys that the user has set and that cannot be given twice."""
    return [key for key in ("sex", "period") if getattr(wanted, key) is not None]


def _listed(opening: str, left: Sequence[ColumnSeries], options: _Options) -> InputError:
    """Return the refusal with a line for each series or, if there are many, for each option."""
    if len(left) <= _MOST_LISTED:
        lines = [" ".join(spelt(key, values[i]) for key, values in options.items()) for i in range(len(left))]
        width = max(map(len, lines))
        lines = [f"{line:{width}}  {series.description}" for line, series in zip(lines, left, strict=True)]
        remedy = "Pick one:"
    else:
        lines = [abridged([spelt(key, value) for value in dict.fromkeys(values)]) for key, values in options.items()]
        remedy = "Pick one, with an option from each line:" if len(lines) > 1 else "Pick one:"
    return InputError("\n  ".join([f"{opening} {remedy}", *lines]))


def _options(left: Sequence[ColumnSeries], with_headers: bool = False) -> _Options:
    """Return every option for which each series has a value, the plainest first."""
    marks = [list(series.marks) for series in left]
    if with_headers:
        for own_marks, series in zip(marks, left, strict=True):
            own_marks.extend(text for text in series.header if not periods_of(text))
    common = set(marks[0]).intersection(*marks)
    options: dict[str, Sequence[_Option]] = {
        "sheet": [series.sheet.name or None for series in left],
        "sex": [series.sex for series in left],
        "period": [span_text(own[0]) if own else None for own in own_periods(left)],
        "label": [tuple(text for text in own if text not in common) or None for own in marks],
        "column": [series.column + 1 for series in left],
        "rows": [series.line_range for series in left],
    }
    options = {key: values for key, values in options.items() if None not in values}
    if "rows" not in options and _distinct(options) < len(left):
        options["label"] = [series.start for series in left]
    return options


def _fewest(options: _Options, without: Collection[str] = ()) -> _Options:
    """Return as few of the options as tell the series apart. The plainer ones are kept longest."""
    options = {key: values for key, values in options.items() if key not in without}
    needed = _distinct(options)
    for key in reversed(list(options)):
        fewer = {other: values for other, values in options.items() if other != key}
        if fewer and _distinct(fewer) == needed:
            options = fewer
    return options


def _distinct(options: _Options) -> int:
    """Return how many different series the options tell apart."""
    return len(set(zip(*options.values(), strict=True)))


def _picks_each(left: Sequence[ColumnSeries], options: _Options) -> bool:
    """Return whether each series' own values of the options pick it and no other."""
    for index, series in enumerate(left):
        own_values = {key: values[index] for key, values in options.items()}
        if _picked(left, own_values) != [series]:
            return False
    return True


def _picked(left: Sequence[ColumnSeries], keys: dict[str, _Option]) -> list[ColumnSeries]:
    """Return the series that these options would leave. The sheet and the rows are spelt as the series spell them."""
    sheet = keys.pop("sheet", None)
    rows = keys.pop("rows", None)
    left = [series for series in left if sheet in (None, series.sheet.name) and rows in (None, series.line_range)]
    fitting, _ = fitting_series(left, FileSettings.model_validate(keys), file="")
    return fitting
