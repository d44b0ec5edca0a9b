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
    """What figures with no name can only be: q if they rise with age, l if they fall from a radix."""
    values, alive = figures.values, _from_first_survivor(figures).values
    if (alive[0] >= 1000 or alive[0] in (1, 100)) and _never_rise(alive) and (alive == values or len(alive) > 5):
        return "l"
    living = [value for value in values if value]
    adult = living[-(len(living) * 2 // 3 or 1) :] if figures.first < 20 else living
    half = len(adult) // 2
    rising = half > 0 and statistics.median(adult[-half:]) >= statistics.median(adult[:half])
    if not rising or min(values) < 0:
        return None
    late, peak = (values[max(age - figures.first, 0) : max(age + 5 - figures.first, 0)] for age in (95, 83))
    if any(late) and peak and statistics.median(filter(None, late)) < statistics.median(peak):
        return None  # deaths rise like q for most of life, but fall among the very old
    # A trend or a factor may rise too, but mortality multiplies over a few decades.
    steep = len(adult) < _LONG or statistics.median(adult[-10:]) > 2 * statistics.median(adult[:10])
    return "q" if steep else None


def death_probabilities(figures: AgeFigures, series: ColumnSeries, settings: TableSettings, origin: str) -> AgeFigures:
    """The q that a series' figures give. What the user says of their measure and unit overrides the file."""
    measure = settings.stated_measure or series.measure
    if measure is None:
        picked = settings.column is not None and max(figures.values) <= 1 and not _falls(figures)
        measure = guessed_measure(figures) or ("q" if picked or series.is_published else None)
        if not series.is_published:
            note = f"the file does not say what its figures are; they are read as {measure}"
            figures = replace(figures, notes=(note, *figures.notes))
    elif series.measure in BEST_FIRST and series.measure != measure:
        note = f"the file calls these figures {series.measure}; they are read as {measure}, as you say"
        figures = replace(figures, notes=(note, *figures.notes))
    if measure not in BEST_FIRST:
        remedy = _other_reading(figures, settings) or _as_central_rates(figures, settings) or "Choose another `column`."
        raise InputError(f"{origin} is not marked as q, p, l or m, and does not look like mortality. {remedy}")
    is_long = len(figures.values) >= _LONG
    if measure in ("q", "m") and settings.unit is None and is_long and guessed_measure(figures) == "l":
        raise _survivors_error(figures, measure, origin, settings)
    q = _from_survivors(figures) if measure == "l" else _from_rates(figures, measure, series, settings)
    if settings.stated_measure is None and not series.is_published and is_long and not _is_human(q):
        _check_reading(figures, q, measure, origin, settings)
    return replace(q, measure=measure)


def _check_reading(figures: AgeFigures, q: AgeFigures, measure: str, origin: str, settings: TableSettings) -> None:
    """Refuse figures that give no human table as they are named, if they run from the first age or fit another name."""
    if measure == "p" and guessed_measure(figures) == "l":
        raise _survivors_error(figures, measure, origin, settings)
    if remedy := _other_reading(figures, settings):
        raise InputError(f"{origin} does not look like mortality if it is read as {measure}. {remedy}")
    level = _level(q, _VERY_OLD) if q.first <= _VERY_OLD and q.last >= _VERY_OLD + 10 else None
    if measure != "l" and level is not None and level > _HIGHEST_LEVEL:
        raise InputError(
            f"{origin} would make q about {level:.2g} at ages 85 to 99, so it may be for more than one year. "
            "Choose another `column`. Only if each figure is for a single year, confirm its `measure`."
        )


def _survivors_error(figures: AgeFigures, measure: str, origin: str, settings: TableSettings) -> InputError:
    remedy = _other_reading(figures, settings) or "Choose another `column`."
    return InputError(f"{origin} is called {measure}, but falls from {max(figures.values):g} as survivors do. {remedy}")


def _saying(measure: str, settings: TableSettings) -> str:
    """The option that names this measure. Where `columns` names another, that is the option to change."""
    if set(BEST_FIRST).isdisjoint(settings.columns or ()):
        return f"`{paste('measure', measure)}`"
    columns = {measure if name in BEST_FIRST else name: heading for name, heading in (settings.columns or {}).items()}
    return f"`{paste('columns', columns)}`"


def _as_central_rates(figures: AgeFigures, settings: TableSettings) -> str | None:
    """Advice to read figures as m, if they grow past 1 among the very old. A slip of the pen does not grow."""
    values = figures.values
    first_above = next((place for place, value in enumerate(values) if value > 1), 0)
    if not first_above or figures.first + first_above < _VERY_OLD or max(values[:first_above][-3:]) < 0.5:
        return None
    if min(values) < 0 or max(values) > _HIGHEST_CENTRAL_RATE:
        return None
    q = _from_central_rates(values)
    if figures.first <= 90 and not _is_human(replace(figures, values=q)):
        return None
    return f"If these are central death rates, which may be above 1, say {_saying('m', settings)}."


def _other_reading(figures: AgeFigures, settings: TableSettings) -> str | None:
    """Advice to read falling figures as p or as l, but only where that gives a human table."""
    if max(figures.values) <= 1 and _is_human(replace(figures, values=[1 - p for p in figures.values])):
        return f"If these are the chances of surviving one year, say {_saying('p', settings)}."
    alive = _from_first_survivor(figures).values
    # The years lived, L, fall like survivors but do not start from a round number.
    is_radix = alive[0] > 0 and (alive[0] <= 1 or math.log10(alive[0]).is_integer())
    if is_radix and _never_rise(alive) and _is_human(_from_survivors(figures)):
        return f"If these are the survivors, say {_saying('l', settings)}."
    return None


def _is_human(q: AgeFigures) -> bool:
    """Whether most rates from age 50 to 90 are between those of the healthiest and the poorest populations."""
    ratios = [
        rate / (0.001 + 0.015 * 1.1 ** (age - 65)) for age, rate in enumerate(q.values, q.first) if 50 <= age <= 90
    ]
    return sum(0.15 < ratio < 5 for ratio in ratios) > 0.8 * len(ratios)


def _never_rise(values: list[float]) -> bool:
    return values[-1] < values[0] and all(a >= b >= 0 for a, b in itertools.pairwise(values))


def _falls(figures: AgeFigures) -> bool:
    """Whether the figures of a long series are lower among the old than among the young."""
    living = [value for value in figures.values if value]
    third = len(living) // 3
    return len(living) >= _LONG and statistics.median(living[-third:]) < statistics.median(living[:third])


def _from_first_survivor(figures: AgeFigures) -> AgeFigures:
    """Survivors without the zeros that stand for the ages before a generation's table begins."""
    start = next((index for index, value in enumerate(figures.values) if value), 0)
    return replace(figures, first=figures.first + start, values=figures.values[start:], places=figures.places[start:])


def _from_survivors(figures: AgeFigures) -> AgeFigures:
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
    notes = list(figures.notes)
    unit = settings.unit or _unit(figures, measure, series, settings)
    if unit != "one":
        notes.append(f"the figures are read as {unit.replace('-', ' ')}")
    values = [value / UNITS[unit] for value in figures.values]
    if measure == "q" and (advice := _as_central_rates(replace(figures, values=values), settings)):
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
    """The median figure of the 15 years from that age, or from the first age past it."""
    values = [value for value in figures.values[max(age - figures.first, 0) :][:15] if value]
    return statistics.median(values) if values else None


def _unit(figures: AgeFigures, measure: str, series: ColumnSeries, settings: TableSettings) -> str:
    """The unit that the file states, or else the only one that gives the very old a human mortality."""
    if figures.carry_unit:
        return "one"
    level, retired = (_level(figures, age) if measure != "p" else None for age in (_VERY_OLD, 60))
    stated, where = series.own_unit, series.place
    if stated is not None:
        seen, least = (retired, 0.001) if level is None else (level, 0.015)
        if seen is not None and seen / UNITS[stated] < least:
            raise InputError(
                f"{where} is said to be {stated.replace('-', ' ')}, which would make {measure} only "
                f"{seen / UNITS[stated]:.2g} among the old. {_unit_advice(figures, measure)}"
            )
        return stated
    if measure != "p" and _as_central_rates(figures, settings):
        return "one"
    if level is not None:
        if level <= 1 or (level <= 2 and measure == "m"):
            return "one"
        if _falls(figures):
            raise InputError(f"{where} falls with age, and so is not {measure}. Choose another `column`.")
        return series.title_unit or next((unit for unit, size in UNITS.items() if 0.1 < level / size <= 1), "one")
    if series.title_unit is not None:
        if max(figures.values) > 1:
            return series.title_unit
        if figures.last < 60 and max(figures.values) < 1:
            raise InputError(
                f"{where}: the title says {series.title_unit.replace('-', ' ')}, but the figures could be plain "
                f'probabilities. Decide with `unit = "one"` or `unit = "{series.title_unit}"`.'
            )
    if (measure != "m" and sum(value > 1 for value in figures.values) > 2) or min(figures.values) > 1:
        raise InputError(f"{where} has figures above 1 and states no unit. {_unit_advice(figures, measure)}")
    return "one"


def _unit_advice(figures: AgeFigures, measure: str) -> str:
    """The units that give a human table, each with the rate that it gives at one age."""
    age = min(max(65, figures.first), figures.last)
    offers = []
    for unit, size in UNITS.items():
        q = [1 - value / size if measure == "p" else value / size for value in figures.values]
        if _is_human(replace(figures, values=q)):
            offers.append(f'`unit = "{unit}"` if q is about {q[age - figures.first]:.2g} at age {age}')
    if offers:
        return f"Say {', or '.join(offers)}."
    return f"Choose another `column`, or give the `unit` that the publisher states: one of {', '.join(UNITS)}."
