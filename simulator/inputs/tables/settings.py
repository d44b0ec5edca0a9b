"""One entry of a scenario's [tables]."""

import math
import re
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from simulator.inputs.files import Mark, Selection, Settings
from simulator.mortality.laws import Law
from simulator.mortality.table import OLDEST

SOA_NAME = re.compile(r"soa: ?([1-9]\d{0,8})", re.IGNORECASE)
STEEPEST_TREND = 0.2
Age = Annotated[int, Field(ge=0, le=OLDEST)]
Year = Annotated[int, Field(ge=1, le=9999)]
Label = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
"""Text that may be written as a number, like the period 2020."""
Measure = Literal["q", "m", "p", "l"]
Unit = Literal["one", "per-cent", "per-mille", "per-10000", "per-100000"]


SelectBy = Literal["attained-age", "entry-age"]


class FileSettings(Selection):
    """A file, and the keys that pick one column of figures from it."""

    file: str | None = None
    sheet: Label | None = None
    column: Annotated[int, Field(ge=1)] | str | None = None
    sex: str | None = None
    period: Label | None = None
    label: Label | tuple[Label, ...] | None = None
    decimal: Mark | None = None
    encoding: str | None = None
    _AXES: ClassVar[tuple[str, ...]] = ("age", "year")
    _FIGURES: ClassVar[tuple[str, ...]]
    """With `_AXES`, the names that `columns` may give."""

    @property
    def tells_layout(self) -> bool:
        """Whether the user says which lines or columns of a sheet to read."""
        return any(getattr(self, key, None) is not None for key in ("rows", "where", "columns", "first_age"))

    def _one_of(self, *keys: str) -> None:
        """Refuse settings that have not exactly one of these sources, or have keys that do not go with it."""
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) != 1:
            found = f"not {' and '.join(given)}" if given else "but none is there"
            raise ValueError(f"give exactly one of {', '.join(keys)}, {found}")
        self._only_with("file", "sheet", "column", "decimal", "encoding", "rows", "where", "columns")
        if self.defaults is not None:
            raise ValueError("a table has no use for defaults, as every age needs a figure of its own; remove them")
        self._check_columns()
        if given != ["soa"]:
            self._only_with("file", "sex", "period", "label")

    def _check_columns(self) -> None:
        """Refuse a name in `columns` that such a file lacks, and more than one column of figures."""
        names = self._AXES + self._FIGURES
        columns = self.columns or {}
        for name, heading in columns.items():
            if name not in names or not isinstance(heading, str | int) or heading is False:
                raise ValueError(f"columns gives one header or a number for {', '.join(names)}; remove {name}")
        figures = [name for name in columns if name in self._FIGURES]
        if len(figures) > 1 or (figures and self.column is not None):
            raise ValueError("column and columns name more than one column of figures; keep one")

    def _only_with(self, owner: str, *keys: str) -> None:
        """Refuse any of the keys if `owner` is not given too."""
        for key in keys:
            if getattr(self, key) is not None and getattr(self, owner) is None:
                raise ValueError(f"{key} goes with {owner} only; remove it")


class GompertzSettings(Settings):
    """Gompertz's law, by the age at which most die and the spread round it."""

    mode: float = Field(gt=0, le=OLDEST)
    dispersion: float = Field(ge=1)


class TrendSettings(FileSettings):
    """The yearly fall F(x) of ln q: one rate for all ages, a column of a file, or a published improvement scale."""

    rate: float | None = Field(default=None, ge=-STEEPEST_TREND, le=STEEPEST_TREND)
    soa: int | None = Field(default=None, ge=1)
    unit: Unit | None = None
    improvement: bool | None = None
    """Whether the figures are rates r, with F = −ln(1 − r). By default those of a published scale are, and those
    of any scale by age and year."""
    by: Literal["calendar-year"] | None = None
    base_year: Year | None = None
    """The year in which the table's rates hold. A trend that replaces another keeps that one's by default."""
    _FIGURES = ("trend",)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._one_of("file", "rate", "soa")
        self._only_with("file", "unit")
        if self.soa is None:
            self._only_with("file", "by")
        return self


class ShiftSettings(FileSettings):
    """A file of years of birth and the years to add to the age."""

    _AXES = ("birth_year",)
    _FIGURES = ("shift",)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._one_of("file")
        return self


class TableSettings(FileSettings):
    """Where a table's rates come from, and how they are changed. A bare name stands for `{ table = name }`."""

    soa: int | None = Field(default=None, ge=1)
    table: str | None = None
    q: tuple[Annotated[float, Field(ge=0, le=1)], ...] | None = Field(default=None, min_length=1)
    first_age: Age | None = None
    makeham: tuple[float, float, float] | None = None
    gompertz: GompertzSettings | None = None
    mix: dict[str, Annotated[float, Field(ge=0, le=1)]] | None = None
    at_age: Age | None = None
    measure: Measure | None = None
    unit: Unit | None = None
    select: bool | tuple[Annotated[float, Field(gt=0, le=100)], ...] = False
    """True for the file's own select rates, or factors on q for the first years after entry."""
    select_by: SelectBy | None = None
    by: Literal["calendar-year", "birth-year"] | None = None
    """What the years of a file with several are. Each generation then takes its own path through them."""
    scale: float | None = Field(default=None, gt=0, le=100)
    trend: TrendSettings | None = None
    age_shift: Annotated[int, Field(ge=-50, le=50)] | ShiftSettings | None = None
    last_age: Age | None = None
    _FIGURES = ("q", "p", "l", "m")

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        """Read a bare name as `table`, and the name soa:NUMBER as `soa`."""
        if isinstance(value, str):
            value = {"table": value}
        if not isinstance(value, dict) or "soa" in value:
            return value
        published = SOA_NAME.fullmatch(str(value.get("table")))
        return value | {"table": None, "soa": int(published[1])} if published else value

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._one_of("file", "soa", "table", "q", "makeham", "gompertz", "mix")
        if self.soa is None:
            self._only_with("file", "measure", "unit", "by", "select_by")
        if self.file is None:
            self._only_with("q", "first_age")
        if self.measure not in (None, self.stated_measure):
            raise ValueError(f"measure is {self.measure}, but columns names {self.stated_measure}; remove one")
        if self.select is True and self.by is not None:
            raise ValueError("select = true cannot go with by; list the select factors, or pick one year with period")
        self._only_with("mix", "at_age")
        if self.select is True and self.file is None and self.soa is None:
            raise ValueError("select = true goes with file or soa only; remove it, or list the factors")
        self._check_own_figures()
        return self

    def _check_own_figures(self) -> None:
        """Refuse a list of q, a mix or a law that makes no table."""
        if self.q is not None:
            if self.first_age is None:
                raise ValueError("a list of q needs first_age, the age of its first rate")
            if self.first_age + len(self.q) - 1 > OLDEST:
                raise ValueError(f"the list of q goes past age {OLDEST}; shorten it, or check first_age")
        if self.mix is not None and not math.isclose(sum(self.mix.values()), 1, abs_tol=1e-6):
            raise ValueError(f"the shares of a mix must add up to 1, not {sum(self.mix.values()):g}")
        if self.makeham is not None:
            a, b, c = self.makeham
            if b < 0 or a + b < 0 or not 1 <= c <= 3:
                raise ValueError(
                    "makeham = [a, b, c] is the force a + b·c^age, with b ≥ 0, a + b ≥ 0 and c from 1 to 3"
                )

    @property
    def stated_measure(self) -> str | None:
        """What the user says that the file's figures are, in `columns` or in `measure`."""
        return next((name for name in self.columns or () if name in self._FIGURES), self.measure)

    def law(self) -> Law | None:
        """Return the law whose continuous force is this table's, or None if there is none or its rates are changed."""
        changed = self.scale not in (None, 1) or self.trend or self.age_shift or self.select
        return self.base_law() if not changed else None

    def base_law(self) -> Law | None:
        """Return the law that the rates start from, before any scale, trend or shift."""
        if self.gompertz is not None:
            return Law.gompertz(self.gompertz.mode, self.gompertz.dispersion)
        return None if self.makeham is None else Law(*self.makeham)
