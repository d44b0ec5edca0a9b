"""The plain numpy script that `tontine study` is timed against: the pool of pool.toml, vectorised over paths.

    python benchmarks/study_baseline.py [PATHS]

It prints five quantiles of the survivors and of the pension per survivor for each year, as CSV.
"""

import sys

import numpy as np

MEMBERS = 10_000
CAPITAL = 100_000.0
AGE = 65
LAST_AGE = 120
START_YEAR = 2025
INTEREST = 0.03
EXPECTED_RETURN = 0.03
VOLATILITY = 0.10
A = 0.00022
B = 2.7e-6
C = 1.124
LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95]


def main(paths: int) -> None:
    q = -np.expm1(-A - B * C ** np.arange(AGE, LAST_AGE + 1) * (C - 1) / np.log(C))
    q[-1] = 1
    annuity = np.ones(len(q))
    for k in reversed(range(len(q) - 1)):
        annuity[k] += (1 - q[k]) * annuity[k + 1] / (1 + INTEREST)
    drift = np.log1p(EXPECTED_RETURN) - VOLATILITY**2 / 2

    random = np.random.default_rng(1)
    alive = np.full(paths, MEMBERS)
    fund = np.full(paths, MEMBERS * CAPITAL)
    print("year,measure,p05,p25,p50,p75,p95")
    for k in range(len(q)):
        living = alive > 0
        if not living.any():
            break
        pensions = fund / annuity[k]
        for measure, values in (("alive", alive), ("pension", pensions[living] / alive[living])):
            print(START_YEAR + k, measure, *np.quantile(values, LEVELS), sep=",")
        alive -= random.binomial(alive, q[k])
        fund = (fund - pensions) * random.lognormal(drift, VOLATILITY, paths)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
