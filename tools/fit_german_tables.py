"""Refit de-male and de-female to Destatis' period tables (GENESIS 12621-0001), and print how close they come.

    python tools/fit_german_tables.py latest.csv history.csv --period 2022/24 --since 1991 --write

The first file gives the law. The second holds every three-year period from --since to --period, and gives the trend.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares, nnls

from simulator.inputs.tables.catalogue import Tables, load_tables
from simulator.inputs.tables.settings import TableSettings
from simulator.mortality import annuity_factors
from simulator.mortality.german import FITS, OLDEST_FITTED, law_rates
from simulator.mortality.table import DEFAULT_LAST_AGE, Rates

TREND_AGES = [0, 30, 50, 65, 75, 85, 95, 105]
"""The trend is linear between these ages, and 0 from the last."""
AGES = np.arange(OLDEST_FITTED + 1.0)


def published(tables: Tables, file: str, sex: str, period: str) -> Rates:
    """Return the published q, with the fitted tail that any table gets."""
    return tables.build(TableSettings(file=file, sex=sex, period=period)).rates(0)


def fit_law(q: Rates) -> list[float]:
    """Return the law's parameters, by least squares on ln q. Each age is weighted by its deaths in the table."""
    q = q[: len(AGES)]
    weights = np.sqrt(q * np.cumprod([1, *(1 - q[:-1])]))
    start = [3e-4, 0.05, 0.1, 2e-4, 10, 21, -5, 4, 0, 0, 0, 0, 0]
    lowest = [1e-6, 1e-4, 0.01, 0, 1, 15] + [-50] * 7
    highest = [0.01, 2, 1, 0.01, 50, 30] + [50] * 7

    def misfit(parameters: Rates) -> Rates:
        return weights * np.log(law_rates(parameters.tolist(), AGES) / q)

    fit = least_squares(
        misfit,
        start,
        bounds=(lowest, highest),
        x_scale="jac",
    )
    return [float(f"{value:.6g}") for value in fit.x]


def fit_trend(years: Rates, q: Rates) -> list[float]:
    """Regress each age's ln q on the year, then smooth the slopes with a broken line that is nowhere negative."""
    slopes = -np.polyfit(years, np.log(q[:, : len(AGES)]), 1)[0]
    hats = np.array([np.interp(AGES, TREND_AGES, unit) for unit in np.eye(len(TREND_AGES))[:-1]])
    return [*(round(float(value), 5) for value in nnls(hats.T, slopes)[0]), 0.0]


def accuracy(fitted: Rates, q: Rates) -> str:
    """Return how close the fitted rates, and their annuity factors, come to the published ones."""
    gaps = []
    for interest in (0, 0.03):
        ours, theirs = (annuity_factors(rates, 1 / (1 + interest)) for rates in (fitted, q))
        gap = ours / theirs - 1
        gaps.append(f"at {interest:.0%} {gap[65]:+.3%} (ages 20 to 90 within {abs(gap[20:91]).max():.2%})")
    worst = abs(fitted / q - 1)[50 : len(AGES)].max()
    return f"annuity factor at 65 {', '.join(gaps)}; q at 50 to {OLDEST_FITTED} within {worst:.1%}"


def main() -> None:
    """Fit both sexes, print the fits, and write them if asked to."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("latest")
    parser.add_argument("history")
    parser.add_argument("--period", default="2022/24")
    parser.add_argument("--since", type=int, default=1991, help="the first year of the trend's first period")
    parser.add_argument("--write", action="store_true", help="replace the shipped fits")
    args = parser.parse_args()
    tables = load_tables({}, Path())
    starts = range(args.since, int(args.period[:4]) + 1)
    fits = {"period": args.period, "base_year": starts[-1] + 1, "trend_ages": TREND_AGES}
    for sex in ("male", "female"):
        q = published(tables, args.latest, sex, args.period)
        history = np.array([published(tables, args.history, sex, f"{year}/{year + 2}") for year in starts])
        law = fit_law(q)
        fits[f"de-{sex}"] = {"law": law, "trend": fit_trend(np.array(starts, dtype=float), history)}
        print(f"de-{sex}: {accuracy(law_rates(law, np.arange(DEFAULT_LAST_AGE + 1.0)), q)}")
    lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in fits.items())
    print(lines)
    if args.write:
        FITS.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
