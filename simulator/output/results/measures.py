"""What a comparison's measures mean. The comparison works them out on these terms, and the paper explains them."""

import numpy as np
from numpy.typing import NDArray

LATER_YEARS = (10, 20)
"""The pension is looked at so many years after the first."""
LOWEST_RATE = -0.05
HIGHEST_RATE = 0.15
"""The even interest is looked for between these two rates."""


def utility(pension: NDArray[np.float64], risk_aversion: float) -> NDArray[np.float64]:
    """Return a pension's utility, without the factor 1 / (1 − γ), which a certainty equivalent does not need."""
    return np.log(pension) if risk_aversion == 1 else pension ** (1 - risk_aversion)


def pension_of(mean_utility: NDArray[np.float64], risk_aversion: float) -> NDArray[np.float64]:
    """Return the pension that has this `utility`."""
    return np.exp(mean_utility) if risk_aversion == 1 else mean_utility ** (1 / (1 - risk_aversion))
