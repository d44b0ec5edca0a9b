"""Actual against expected deaths, with their interval and their credibility."""

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from simulator.output.report.chart import ratio

FULL_CREDIBILITY = 1082.2
"""With so many deaths, their number is within 5 % of its mean at a confidence of 90 %."""
_TAIL = 0.025
_SUMMED = ["deaths", "expected", "estate", "expected_estate"]
WHOLE_POOL = "all"


def experience(exposure: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """Return the figures for each table and for the whole pool, split further by the columns `keys`."""
    groups = ["table", *keys]
    parts = [exposure.dropna(subset="table"), exposure.assign(table=WHOLE_POOL)]
    sums = pd.concat([part.groupby(groups)[_SUMMED].sum() for part in parts if len(part)]).reset_index()
    deaths = sums.deaths.to_numpy(float)
    by_heads = ratio(deaths, sums.expected)
    credibility = np.minimum(1, np.sqrt(deaths / FULL_CREDIBILITY))
    # The ends of the exact interval for the mean of a Poisson count are quantiles of gamma laws.
    fewest = np.where(deaths > 0, gammaincinv(np.maximum(deaths, 1), _TAIL), 0)
    most = gammaincinv(deaths + 1, 1 - _TAIL)
    return sums[[*groups, "deaths", "expected"]].assign(
        ratio=by_heads,
        low=ratio(fewest, sums.expected),
        high=ratio(most, sums.expected),
        ratio_by_capital=ratio(sums.estate, sums.expected_estate),
        credibility=credibility,
        scale=credibility * by_heads + 1 - credibility,
    )
