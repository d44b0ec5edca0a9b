"""The activity bonus of a term insurance when step counts are deleted after a time."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from simulator.inputs.files import check_settings
from simulator.mortality.health_course import Array
from simulator.valuation.arguments import frame, numbers
from simulator.valuation.assumptions import Assumptions, Model, read_model
from simulator.valuation.curves import edges_of
from simulator.valuation.packets import Packets, Windows
from simulator.valuation.settings import BonusModel
from simulator.valuation.solver import forward

if TYPE_CHECKING:
    import pandas as pd


def bonus(model: Model, keep: float | Iterable[float]) -> pd.DataFrame:
    """Return the bonus at the horizon, per policy issued, when packets are kept for each of `keep` years.

    For the terminal bonus and the direct credit, each class and `all` have their `mean`, and their `gap`, the root
    mean square distance to the bonus with all data. `gap_error` is the standard error of a gap that is sampled.
    """
    keys, origin, folder = read_model(model, "bonus")
    settings = check_settings(keys, BonusModel, origin)
    periods = dict.fromkeys(numbers(keep, "keep", 0, 1000, "Give the years for which a packet is kept.").tolist())
    assumptions = Assumptions(settings, origin, folder)
    premium, assets = _assets(settings, assumptions)
    shares = np.array([kind.share for kind in settings.classes])
    shares /= shares.sum()
    packets = Packets(shares, np.array([kind.steps for kind in settings.classes]) / settings.steps_deviation)
    names = [*(kind.name for kind in settings.classes), "all"]

    years = assumptions.anniversaries()
    rows: list[dict[str, object]] = []
    for period in periods:
        windows = Windows(
            deleted=_packets_by(years[1:] - period, settings),
            earlier=_packets_by(years[:-1], settings),
            arrived=_packets_by(years[1:], settings),
        )
        for scheme, value in (("terminal", packets.terminal), ("direct", packets.direct)):
            means, squares = value(windows, assets)
            means = np.append(means, shares @ means)
            squares = np.vstack([squares, shares @ squares])
            gaps = np.sqrt(squares.mean(axis=1))
            errors = np.sqrt(squares).std(axis=1) / math.sqrt(max(squares.shape[1] - 1, 1))
            for name, mean, gap, error in zip(names, means, gaps, errors, strict=True):
                rows.append(
                    {"keep": period, "scheme": scheme, "class": name, "mean": mean, "gap": gap, "gap_error": error}
                )

    assumptions.notes.append(f"the premium by equivalence on the prudent table is {premium:,.6g} a year")
    result = frame({name: [row[name] for row in rows] for name in rows[0]}, assumptions.notes)
    result.attrs["premium"] = premium
    return result


def _packets_by(times: Array, settings: BonusModel) -> Array:
    """Return how many packets have arrived by each time."""
    return np.asarray(np.floor(np.maximum(times, 0) * settings.packets_per_year + 1e-6))


def _assets(settings: BonusModel, assumptions: Assumptions) -> tuple[float, Array]:
    """Return the premium, and each class's premiums less claims up to each year, with interest to the horizon.

    The prudent reserve is zero at both ends, so it drops out of the terminal bonus and of the sum of the credits.
    """
    prudent = assumptions.rate(settings.prudent, "prudent")
    mortality = assumptions.rate(settings.mortality, "mortality")
    insured = assumptions.amount(settings.sum_insured, "sum_insured")
    factors = np.array([0, *(kind.factor for kind in settings.classes)])  # the first life never dies: it discounts
    size = len(factors) + 1

    def system(time: float) -> tuple[Array, Array]:
        """Return the equations of discounted survival, and of its integrals against premiums of 1 and claims.

        The prudent life is the last.
        """
        forces = np.append(factors * mortality.at(time), prudent.at(time))
        matrix = np.zeros((3 * size, 3 * size))
        parts = (-assumptions.interest.at(time) - forces, np.ones(size), insured.at(time) * forces)
        matrix[:, :size] = np.vstack([np.diag(part) for part in parts])
        return matrix, np.zeros(3 * size)

    edges = edges_of(assumptions.horizon, [assumptions.interest, prudent, mortality, insured])
    solution = forward(system, np.repeat([1.0, 0, 0], size), edges)
    surviving, annuities, claims = np.split(solution.over(assumptions.anniversaries()), 3, axis=1)
    premium = float(claims[-1, -1] / annuities[-1, -1])
    of_classes = (premium * annuities - claims)[:, 1:-1]
    discount_to_horizon = surviving[-1, 0]
    return premium, of_classes / discount_to_horizon
