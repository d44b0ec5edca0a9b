"""Turns figures into death probabilities, and refuses those whose measure or unit is in doubt."""

import itertools
import math
import statistics
from dataclasses import replace

from simulator import portable
from simulator.errors import InputError
from simulator.inputs.files import Problems, paste
from simulator.inputs.tables.figures import AgeFigures
from simulator.inputs.tables.series import ColumnSeries
from simulator.inputs.tables.settings import TableSettings
from simulator.inputs.tables.words import UNITS

BEST_FIRST = ("q", "p", "l", "m")
_VERY_OLD = 85
_HIGHEST_LEVEL = 0.55
"""Above the median q of the very old in tables of the nineteenth century."""
_LONG = 30
"""So many ages show the shape of a table."""
_HIGHEST_CENTRAL_RATE = 6
"""The most that m reaches in published data, where the one person of an age dies within two months."""


def guessed_measure(figures: AgeFigures) -> str | None:
    """Return what figures with no name can only be: l if they fall from a radix, q if they rise with age."""
    if _look_like_survivors(figures):
        return "l"
    return "q" if _look_like_death_rates(figures) else None


def _look_like_survivors(figures: AgeFigures) -> bool:
    alive = _from_first_survivor(figures).values
    starts_at_radix = alive[0] >= 1000 or alive[0] in (1, 100)
    is_enough = alive == figures.values or len(alive) > 5
    return starts_at_radix and _never_rise(alive) and is_enough


def _look_like_death_rates(figures: AgeFigures) -> bool:
    adult = [value for value in figures.values if value]
    if figures.first < 20:
        two_thirds = max(len(adult) * 2 // 3, 1)
        adult = adult[-two_thirds:]
    half = len(adult) // 2
    rises = half > 0 and statistics.median(adult[-half:]) >= statistics.median(adult[:half])
    if not rises or min(figures.values) < 0:
        return False
    # Deaths rise like q for most of life, but fall among the very old.
    peak = figures.between(83, 88)
    late = [value for value in figures.between(95, 100) if value]
    if late and peak and statistics.median(late) < statistics.median(peak):
        return False
    # A trend or a factor may rise too, but mortality multiplies over a few decades.
    return len(adult) < _LONG or statistics.median(adult[-10:]) > 2 * statistics.median(adult[:10])


def death_probabilities(figures: AgeFigures, series: ColumnSeries, settings: TableSettings, origin: str) -> AgeFigures:
    """Return the q that a series' figures give. What the user says of their measure and unit overrides the file."""
    measure, note = _measure_and_note(figures, series, settings)
    if note:
        figures = figures.with_first_note(note)
    if measure is None or measure not in BEST_FIRST:
        remedy = (
            _advice_on_falling_figures(figures, settings)
            or _advice_on_central_rates(figures, settings)
            or "Choose another `column`."
        )
        raise InputError(f"{origin} is not marked as q, p, l or m, and does not look like mortality. {remedy}")
    is_long = len(figures.values) >= _LONG
    if measure in ("q", "m") and settings.unit is None and is_long and _look_like_survivors(figures):
        raise _survivors_error(figures, measure, origin, settings)
    q = _from_survivors(figures) if measure == "l" else _from_rates(figures, measure, series, settings)
    is_vouched_for = settings.stated_measure is not None or series.is_published
    if not is_vouched_for and is_long and not _is_human(q):
        _check_reading(figures, q, measure, origin, settings)
    return replace(q, measure=measure)


def _measure_and_note(figures: AgeFigures, series: ColumnSeries, settings: TableSettings) -> tuple[str | None, str]:
    """Return the measure to read the figures as, with a note where the file does not say the same."""
    measure = settings.stated_measure or series.measure
    if measure is not None:
        if series.measure in BEST_FIRST and series.measure != measure:
            return measure, f"the file calls these figures {series.measure}; they are read as {measure}, as you say"
        return measure, ""
    measure = guessed_measure(figures)
    if series.is_published:
        return measure or "q", ""
    if measure is None and settings.column is not None and max(figures.values) <= 1 and not _falls(figures):
        measure = "q"
    return measure, f"the file does not say what its figures are; they are read as {measure}"


def _check_reading(figures: AgeFigures, q: AgeFigures, measure: str, origin: str, settings: TableSettings) -> None:
    """Refuse figures that give no human table as they are named, if they run from the first age or fit another name."""
    if measure == "p" and _look_like_survivors(figures):
        raise _survivors_error(figures, measure, origin, settings)
    if remedy := _advice_on_falling_figures(figures, settings):
        raise InputError(f"{origin} does not look like mortality if it is read as {measure}. {remedy}")
    level = _level(q, _VERY_OLD) if q.first <= _VERY_OLD and q.last >= _VERY_OLD + 10 else None
    if measure != "l" and level is not None and level > _HIGHEST_LEVEL:
        raise InputError(
            f"{origin} would make q about {level:.2g} at ages 85 to 99, so it may be for more than one year. "
            "Choose another `column`. Only if each figure is for a single year, confirm its `measure`."
        )


def _survivors_error(figures: AgeFigures, measure: str, origin: str, settings: TableSettings) -> InputError:
    remedy = _advice_on_falling_figures(figures, settings) or "Choose another `column`."
    return InputError(f"{origin} is called {measure}, but falls from {max(figures.values):g} as survivors do. {remedy}")


def _option_for(measure: str, settings: TableSettings) -> str:
    """Return the option that names this measure. Where `columns` names another, that is the option to change."""
    if set(BEST_FIRST).isdisjoint(settings.columns or ()):
        return f"`{paste('measure', measure)}`"
    columns = {measure if name in BEST_FIRST else name: heading for name, heading in (settings.columns or {}).items()}
    return f"`{paste('columns', columns)}`"


def _advice_on_central_rates(figures: AgeFigures, settings: TableSettings) -> str | None:
    """Return advice to read figures as m, if they grow past 1 among the very old. A slip of the pen does not grow."""
    values = figures.values
    first_above = next((place for place, value in enumerate(values) if value > 1), 0)
    if first_above == 0 or figures.first + first_above < _VERY_OLD:
        return None
    just_before = values[:first_above][-3:]
    if max(just_before) < 0.5:
        return None
    if min(values) < 0 or max(values) > _HIGHEST_CENTRAL_RATE:
        return None
    q = _from_central_rates(values)
    if figures.first <= 90 and not _is_human(replace(figures, values=q)):
        return None
    return f"If these are central death rates, which may be above 1, say {_option_for('m', settings)}."


def _advice_on_falling_figures(figures: AgeFigures, settings: TableSettings) -> str | None:
    """Return advice to read falling figures as p or as l, but only where that gives a human table."""
    if max(figures.values) <= 1 and _is_human(replace(figures, values=[1 - p for p in figures.values])):
        return f"If these are the chances of surviving one year, say {_option_for('p', settings)}."
    alive = _from_first_survivor(figures).values
    # The years lived, L, fall like survivors but do not start from a round number.
    is_radix = alive[0] > 0 and (alive[0] <= 1 or math.log10(alive[0]).is_integer())
    if is_radix and _never_rise(alive) and _is_human(_from_survivors(figures)):
        return f"If these are the survivors, say {_option_for('l', settings)}."
    return None


def _is_human(q: AgeFigures) -> bool:
    """Return whether most rates from age 50 to 90 are between those of the healthiest and the poorest populations."""
    ratios = [
        rate / (0.001 + 0.015 * 1.1 ** (age - 65)) for age, rate in enumerate(q.values, q.first) if 50 <= age <= 90
    ]
    return sum(0.15 < ratio < 5 for ratio in ratios) > 0.8 * len(ratios)


def _never_rise(values: list[float]) -> bool:
    return values[-1] < values[0] and all(a >= b >= 0 for a, b in itertools.pairwise(values))


def _falls(figures: AgeFigures) -> bool:
    """Return whether the figures of a long series are lower among the old than among the young."""
    living = [value for value in figures.values if value]
    third = len(living) // 3
    return len(living) >= _LONG and statistics.median(living[-third:]) < statistics.median(living[:third])


def _from_first_survivor(figures: AgeFigures) -> AgeFigures:
    """Return survivors without the zeros that stand for the ages before a generation's table begins."""
    start = next((index for index, value in enumerate(figures.values) if value), 0)
    return figures.from_age(figures.first + start)


def _from_survivors(figures: AgeFigures) -> AgeFigures:
    """Return the q that the survivors l give. Refuse survivors that rise."""
    figures = _from_first_survivor(figures)
    alive = figures.values
    for before, after, place in zip([math.inf, *alive], alive, figures.places, strict=False):
        if not 0 <= after <= before:
            raise InputError(
                f"{place}: the survivors l rise or are negative, at {after:g}. Correct it, or choose another `column`."
            )
    q = [1 - after / before for before, after in itertools.pairwise(alive) if before]
    if not q:
        raise InputError(f"{figures.places[0]}: the survivors l are needed at two ages at least. Add the later ages.")
    return replace(figures, values=q, notes=(*figures.notes, "q is derived from the survivors l, as 1 − l(x+1)/l(x)"))


def _from_rates(figures: AgeFigures, measure: str, series: ColumnSeries, settings: TableSettings) -> AgeFigures:
    """Return the q that figures of q, p or m give, in their unit. Refuse those that are out of range."""
    notes = list(figures.notes)
    unit = settings.unit or _unit(figures, measure, series, settings)
    if unit != "one":
        notes.append(f"the figures are read as {unit.replace('-', ' ')}")
    values = [value / UNITS[unit] for value in figures.values]
    if measure == "q" and (advice := _advice_on_central_rates(replace(figures, values=values), settings)):
        first = next(place for place, value in enumerate(values) if value > 1)
        raise InputError(
            f"{figures.places[first]}: q = {figures.values[first]:g} is not between 0 and {UNITS[unit]}. "
            f"{advice} If not, correct it, or choose another `column`."
        )
    problems = Problems()
    for value, raw, place in zip(values, figures.values, figures.places, strict=True):
        if value < 0 or (value > 1 and measure != "m"):
            remedy = "Correct it, or choose another `column`."
            problems.add(f"{place}: {measure} = {raw:g} is not between 0 and {UNITS[unit]}. {remedy}")
    problems.check()
    if measure == "m":
        values = _from_central_rates(values)
        notes.append("q is derived from the central death rate m, as 1 − exp(−m)")
    if measure == "p":
        values = [1 - value for value in values]
    return replace(figures, values=values, notes=tuple(notes), divisor=UNITS[unit])


def _from_central_rates(rates: list[float]) -> list[float]:
    return [-float(portable.expm1(-rate)) for rate in rates]


def _level(figures: AgeFigures, age: int) -> float | None:
    """Return the median figure of the 15 years from that age, or from the first age past it."""
    first_age = max(age, figures.first)
    values = [value for value in figures.between(first_age, first_age + 15) if value]
    return statistics.median(values) if values else None


def _unit(figures: AgeFigures, measure: str, series: ColumnSeries, settings: TableSettings) -> str:
    """Return the unit that the file states, or else the only one that gives the very old a human mortality."""
    if figures.carry_unit:
        return "one"
    if series.own_unit is not None:
        _check_stated_unit(figures, measure, series.own_unit, series.place)
        return series.own_unit
    if measure != "p":
        if _advice_on_central_rates(figures, settings):
            return "one"
        level = _level(figures, _VERY_OLD)
        if level is not None:
            return _unit_by_level(figures, measure, series, level)
    return _unit_by_title(figures, measure, series)


def _check_stated_unit(figures: AgeFigures, measure: str, unit: str, place: str) -> None:
    """Refuse a unit under which the old would hardly die."""
    if measure == "p":
        return
    level = _level(figures, _VERY_OLD)
    least = 0.015
    if level is None:
        level = _level(figures, 60)
        least = 0.001
    if level is not None and level / UNITS[unit] < least:
        raise InputError(
            f"{place} is said to be {unit.replace('-', ' ')}, which would make {measure} only "
            f"{level / UNITS[unit]:.2g} among the old. {_unit_advice(figures, measure)}"
        )


def _unit_by_level(figures: AgeFigures, measure: str, series: ColumnSeries, level: float) -> str:
    """Return the unit of figures that have this level among the very old."""
    if level <= 1 or (level <= 2 and measure == "m"):
        return "one"
    if _falls(figures):
        raise InputError(f"{series.place} falls with age, and so is not {measure}. Choose another `column`.")
    fitting = (unit for unit, size in UNITS.items() if 0.1 < level / size <= 1)
    return series.title_unit or next(fitting, "one")


def _unit_by_title(figures: AgeFigures, measure: str, series: ColumnSeries) -> str:
    """Return the unit of figures whose level among the very old cannot decide. Refuse them where it is in doubt."""
    unit = series.title_unit
    highest = max(figures.values)
    if unit is not None and highest > 1:
        return unit
    if unit is not None and figures.last < 60 and highest < 1:
        raise InputError(
            f"{series.place}: the title says {unit.replace('-', ' ')}, but the figures could be plain "
            f'probabilities. Decide with `unit = "one"` or `unit = "{unit}"`.'
        )
    several_above_one = sum(value > 1 for value in figures.values) > 2
    if (measure != "m" and several_above_one) or min(figures.values) > 1:
        raise InputError(f"{series.place} has figures above 1 and states no unit. {_unit_advice(figures, measure)}")
    return "one"


def _unit_advice(figures: AgeFigures, measure: str) -> str:
    """Return the units that give a human table, each with the rate that it gives at one age."""
    age = min(max(65, figures.first), figures.last)
    offers = []
    for unit, size in UNITS.items():
        q = [1 - value / size if measure == "p" else value / size for value in figures.values]
        if _is_human(replace(figures, values=q)):
            offers.append(f'`unit = "{unit}"` if q is about {q[age - figures.first]:.2g} at age {age}')
    if offers:
        return f"Say {', or '.join(offers)}."
    return f"Choose another `column`, or give the `unit` that the publisher states: one of {', '.join(UNITS)}."
