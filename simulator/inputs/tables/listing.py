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
    """The one series that is left. Several are an error that says how to pick each."""
    if len(left) == 1:
        return left[0]
    every = {key: values for key, values in _options(left).items() if key not in _given(wanted)}
    # Words can fit more tables than the one that they were taken from, so each list is tried before it is shown.
    lists = [_fewest(every, without) for without in ((), ("period",), ("sex", "period", "label"))]
    tried = (options for options in lists if len(left) > _MOST_LISTED or _picks_each(left, options))
    raise _listed(f"{file} holds {len(left)} tables.{hint}", left, next(tried, lists[0]))


def one_a_year(left: Sequence[ColumnSeries], wanted: FileSettings, file: str) -> dict[YearSpan, ColumnSeries]:
    """The series of each year, the earliest first. Several for one year are an error that says how to pick a set."""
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
        # An option is of use only if it keeps the other years too.
        options = {
            key: values
            for key, values in _options(rivals, with_headers=True).items()
            if key not in _given(wanted) and len({s.periods for s in _picked(left, {key: values[0]})}) > 1
        }
        opening = f"{file} holds {len(rivals)} tables for {span_text(span)}."
        raise _listed(opening, rivals, _fewest(options) if options else _fewest(_options(rivals)))
    return {span: years[span][0] for span in sorted(years)}


def count_years(found: Sequence[ColumnSeries]) -> int:
    """How many different years or spans of years the series are for."""
    return len({series.periods for series in found if series.periods})


def _given(wanted: FileSettings) -> list[str]:
    return [key for key in ("sex", "period") if getattr(wanted, key) is not None]


def _listed(opening: str, left: Sequence[ColumnSeries], options: _Options) -> InputError:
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
    """Every option for which each series has a value, the plainest first."""
    marks = [(*s.marks, *(text for text in s.header if with_headers and not periods_of(text))) for s in left]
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
    """As few of the options as tell the series apart. The plainer ones are kept longest."""
    options = {key: values for key, values in options.items() if key not in without}
    needed = _distinct(options)
    for key in reversed(list(options)):
        fewer = {other: values for other, values in options.items() if other != key}
        if fewer and _distinct(fewer) == needed:
            options = fewer
    return options


def _distinct(options: _Options) -> int:
    return len(set(zip(*options.values(), strict=True)))


def _picks_each(left: Sequence[ColumnSeries], options: _Options) -> bool:
    return all(_picked(left, {key: options[key][i] for key in options}) == [series] for i, series in enumerate(left))


def _picked(left: Sequence[ColumnSeries], keys: dict[str, _Option]) -> list[ColumnSeries]:
    """The series that these options would leave."""
    sheet, rows = keys.pop("sheet", None), keys.pop("rows", None)
    left = [series for series in left if sheet in (None, series.sheet.name) and rows in (None, series.line_range)]
    return fitting_series(left, FileSettings.model_validate(keys), "")[0]
