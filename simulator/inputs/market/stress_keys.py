"""The keys of a [[stress]] block."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from simulator.inputs.files import Settings
from simulator.scenario import limits

_Change = Annotated[float, Field(strict=True, gt=-1, le=1)]
_Changes = Annotated[
    Annotated[dict[str, _Change], Field(min_length=1), Tag("<table>")] | Annotated[_Change, Tag("<other>")],
    Discriminator(lambda value: "<table>" if isinstance(value, Mapping) else "<other>"),
]


class StressKeys(Settings):
    """One block of [[stress]]: a year's change in the value of all funds or of some, and its factor on mortality."""

    year: int = Field(strict=True, ge=limits.FIRST_YEAR, le=limits.LAST_YEAR)
    market: _Changes | None = None
    mortality: Annotated[float, Field(strict=True, gt=0, le=20)] | None = None

    @model_validator(mode="after")
    def _stresses_something(self) -> Self:
        if self.market is None and self.mortality is None:
            raise ValueError("this stress changes nothing. Add market = -0.3 for a crash, or mortality = 1.5")
        return self


def _as_blocks(blocks: Any) -> Any:
    if isinstance(blocks, Mapping):
        raise ValueError("stresses are a list of blocks. Start each with [[stress]], in two brackets")
    return blocks


StressBlocks = Annotated[tuple[StressKeys, ...] | None, BeforeValidator(_as_blocks)]
