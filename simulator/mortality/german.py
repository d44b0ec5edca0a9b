"""The shipped German tables: a law and a trend for each sex, fitted by tools/fit_german_tables.py."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.polynomial import Polynomial

from simulator import portable
from simulator.mortality.derived import Mixed
from simulator.mortality.table import DEFAULT_LAST_AGE, Listed, Rates, Table
from simulator.mortality.trends import Trend, Trended

SHIPPED = ("de-male", "de-female", "de-unisex")
FITS = Path(__file__).with_name("german.json")
OLDEST_FITTED = 100
_UNISEX_AGE = 65


def law_rates(parameters: Sequence[float], ages: Rates) -> Rates:
    """Return the q of a force with Heligman and Pollard's terms for childhood and accidents, and one for ageing.

    The logit of the last is a polynomial in age. Past the oldest age observed it keeps the slope of the ten before.
    """
    level, offset, decline, height, sharpness, peak, *ageing = parameters
    childhood = portable.power(level, portable.power(ages + offset, decline))
    accidents = height * portable.exp(-sharpness * np.square(portable.log((ages + 0.5) / peak)))
    logit = Polynomial(ageing)
    position = (ages - 60) / (OLDEST_FITTED - 60)
    last_slope = (logit(1) - logit(0.75)) / 0.25
    extended_logit = logit(np.minimum(position, 1)) + last_slope * np.maximum(position - 1, 0)
    old_age = 1 / (1 + portable.exp(-extended_logit))
    return np.asarray(-portable.expm1(-(childhood + accidents + old_age)))


def german_table(name: str) -> Table:
    """Return the table of a name in `SHIPPED`."""
    fits = json.loads(FITS.read_text(encoding="utf-8"))
    source = f"{name}, a law fitted to Destatis' table {fits['period']}, with a trend from {fits['base_year']}"
    if name == "de-unisex":
        return Mixed(
            source=f"{source}, half men at age {_UNISEX_AGE}",
            first_age=0,
            last_age=DEFAULT_LAST_AGE,
            generational=True,
            parts=(german_table("de-male"), german_table("de-female")),
            weights=(0.5, 0.5),
            at_age=_UNISEX_AGE,
        )
    ages = np.arange(DEFAULT_LAST_AGE + 1.0)
    q = law_rates(fits[name]["law"], ages)
    return Trended(
        source=source,
        first_age=0,
        last_age=DEFAULT_LAST_AGE,
        generational=True,
        base=Listed(source=source, first_age=0, last_age=DEFAULT_LAST_AGE, q=tuple(q.tolist())),
        trend=Trend(portable.interp(ages, fits["trend_ages"], fits[name]["trend"])[None]),
        base_year=fits["base_year"],
    )
