"""The health model: at most one health event a life, and the deletion of its record."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel, ConfigDict, Field

from simulator import portable


class Health(BaseModel):
    """A life falls ill at rate `onset`, and d years later dies at 1 + excess·e^(−fade·d) times the healthy rate.

    The record of the event is deleted on request, at `deletion_rate`, or `delete_after` years after the event,
    whichever comes first. With `calibrate`, the table is that of the healthy and the ill together.
    The ranges are those in which the integrals keep their digits. They also hold for a stored scenario.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    onset: float = Field(ge=0, le=10, strict=True)
    excess: float = Field(ge=0, le=1000, strict=True)
    fade: float = Field(default=0.0, ge=0, le=20, strict=True)
    deletion_rate: float = Field(default=0.0, ge=0, le=20, strict=True)
    delete_after: float | None = Field(default=None, gt=0, strict=True)
    calibrate: bool = Field(default=False, strict=True)

    def factor(self, duration: ArrayLike) -> NDArray[np.float64]:
        """Return the multiple of the healthy force of mortality, `duration` years after the event."""
        return 1 + self.excess * portable.exp(-self.fade * np.asarray(duration, dtype=np.float64))

    def factor_integral(self, start: ArrayLike, end: ArrayLike) -> NDArray[np.float64]:
        """Return the integral of `factor` over the durations from `start` to `end`."""
        first = np.asarray(start, dtype=np.float64)
        span = np.asarray(end, dtype=np.float64) - first
        faded = -portable.expm1(-self.fade * span) / self.fade if self.fade else span
        return span + self.excess * portable.exp(-self.fade * first) * faded
