"""What the paper says of the insurer: the interest and the load at which its annuity would match the pool."""

import math

from simulator.output.paper.findings import Findings, Row
from simulator.output.paper.grids import Cell, plus_minus
from simulator.output.paper.voice import Voice
from simulator.output.results.comparison_folder import OUTSIDE
from simulator.output.results.measures import HIGHEST_RATE, LOWEST_RATE
from simulator.output.results.verdicts import clearly_above

_PLACES = 2
"""Of a rate in per cent."""


def even_interest(findings: Findings, say: Voice, with_error: bool = False) -> str:
    """Return the sentence on the rate that an insurer would have to offer."""
    comparison = findings.comparison
    best = _best_pool(findings, comparison.risk_aversion, comparison.load)
    if "even_interest" not in best:
        return say("insurer.not_stored")
    pool = say("insurer.best_pool" if len(comparison.designs) > len(OUTSIDE) + 1 else "insurer.the_pool")
    if math.isnan(best["even_interest"]):
        return say(
            "insurer.out_of_range", pool=pool, lowest=say.percent(LOWEST_RATE, 0), highest=say.percent(HIGHEST_RATE, 0)
        )
    cell = even_interest_cell(findings, say, comparison.risk_aversion, comparison.load)
    rate = f"{cell.text} ({cell.error})" if with_error and cell.error else cell.text
    return say("insurer.even_interest", pool=pool, rate=rate, load=say.percent(comparison.load, None))


def even_interest_cell(findings: Findings, say: Voice, aversion: float, load: float) -> Cell:
    """Return that rate for one risk aversion and load."""
    best = _best_pool(findings, aversion, load)
    error = 100 * best.get("even_interest_error", math.nan)
    rate = best.get("even_interest", math.nan)
    return Cell(text=say.percent(rate, _PLACES), error=plus_minus(say, error, _PLACES))


def even_load(findings: Findings, say: Voice) -> list[str]:
    """Return the sentence on the load that evens the two, if there is such a load at the insurer's rate."""
    best = _best_pool(findings, findings.comparison.risk_aversion, findings.comparison.load)
    load = best["even_load"]
    error = best["even_load_error"]
    if not clearly_above(load, error):
        return []
    return [say("insurer.even_load", load=say.percent(load, 0 if error > 0.002 else 1))]


def _best_pool(findings: Findings, aversion: float, load: float) -> Row:
    """Return the ranking's row of the best design that has a pool."""
    rows = findings.ranking(aversion, load)
    pools = rows[~rows.design.isin(OUTSIDE)].to_dict("records")
    return max(pools, key=lambda row: row["certainty_equivalent"])
