"""The keys of the model files of `reserve`, `surplus` and `bonus`."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from simulator.inputs.files import Settings
from simulator.inputs.keys import DynamicsKeys
from simulator.inputs.tables.settings import TableSettings
from simulator.mortality import Health

Number = Annotated[float, Field(strict=True)]
Name = Annotated[str, Field(min_length=1)]


class ValuesOverTime(Settings):
    """Values that each hold from a time or age on, or with `linear` are joined by straight lines."""

    times: tuple[Number, ...] | None = None
    ages: tuple[Number, ...] | None = None
    values: tuple[Number, ...] = Field(min_length=1)
    linear: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.times is None) == (self.ages is None):
            raise ValueError("give either times or ages beside values")
        points = self.times or self.ages or ()
        if len(points) != len(self.values):
            raise ValueError(f"there are {len(self.values)} values for {len(points)} times or ages; give one for each")
        if any(earlier >= later for earlier, later in pairwise(points)):
            raise ValueError("the times or ages must rise; sort them")
        return self


class Growing(Settings):
    """start·(1 + growth)^t."""

    start: Number
    growth: Number = Field(gt=-1, le=1)


def _kind(value: Any) -> str:
    """Return the tag of the kind of value that this looks like."""
    if callable(value):
        return "<function>"
    if not isinstance(value, Mapping):
        return "<text>" if isinstance(value, str) else "<number>"
    keys = {str(key).lower() for key in value}
    if keys & Growing.model_fields.keys():
        return "<growing>"
    return "<schedule>" if keys & ValuesOverTime.model_fields.keys() else "<table>"


def _kinds(text: str, table: str) -> Discriminator:
    """Choose one branch by the look of a value, so that a fault is reported for that branch alone."""

    def choose(value: Any) -> str:
        """Return the tag of the branch for a value."""
        kind = _kind(value)
        return {"<text>": text, "<table>": table}.get(kind, kind)

    return Discriminator(choose)


_Varying = (
    Annotated[Number, Tag("<number>")]
    | Annotated[ValuesOverTime, Tag("<schedule>")]
    | Annotated[Growing, Tag("<growing>")]
    | Annotated[Callable[[float], float], Tag("<function>")]
)
Amount = Annotated[_Varying, _kinds("<number>", "<schedule>")]
Rate = Annotated[_Varying | Annotated[TableSettings, Tag("<table>")], _kinds("<table>", "<table>")]
Scale = Annotated[_Varying | Annotated[Literal["own"], Tag("<own>")], _kinds("<own>", "<schedule>")]


class Window(Settings):
    """The ages from which, and before which, something applies."""

    from_age: Number | None = None
    to_age: Number | None = None

    @model_validator(mode="after")
    def _check_ages(self) -> Self:
        if self.from_age is not None and self.to_age is not None and self.from_age >= self.to_age:
            raise ValueError("from_age must be below to_age")
        return self


class Transition(Window):
    """One of [[transitions]]: its prudent and actual rates, and what it pays, scales or surrenders."""

    source: Name = Field(alias="from")
    target: Name = Field(alias="to")
    rate: Rate
    factor: Number = Field(default=1.0, ge=0, le=1000)
    actual: Rate | None = None
    actual_factor: Number | None = Field(default=None, ge=0, le=1000)
    payment: Amount = 0.0
    scale: Scale = 1.0
    surrender: Number = Field(default=0.0, ge=0, le=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.source == self.target:
            raise ValueError("from and to are the same state; change one")
        if self.surrender and self.scale != 1:
            raise ValueError("a transition either surrenders or scales; make two of it")
        return self


class PaymentKeys(Window):
    """A continuous `rate`, or an `amount` that is due `at` some times or `per_year` times a year."""

    state: Name
    rate: Amount | None = None
    amount: Amount | None = None
    at: tuple[Number, ...] | Number | None = None
    per_year: int | None = Field(default=None, ge=1, le=12, strict=True)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.rate is None) == (self.amount is None):
            raise ValueError("give either rate, paid continuously, or amount, a lump sum")
        schedules_given = sum(schedule is not None for schedule in (self.at, self.per_year))
        schedules_needed = 0 if self.amount is None else 1
        if schedules_given != schedules_needed:
            raise ValueError("an amount needs either at or per_year, and a rate takes neither")
        if self.at is not None and (self.from_age is not None or self.to_age is not None):
            raise ValueError("at already says when the amount is due; remove from_age and to_age")
        return self


class ModelKeys(Settings):
    """What every model has: a life, a term and interest."""

    age: Number = Field(ge=0, le=150)
    horizon: Number = Field(ge=0.001, le=150)
    interest: Amount | None = None
    force_of_interest: Amount | None = None
    birth_year: int | None = Field(default=None, ge=1, le=9999)
    tables: dict[str, TableSettings] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_interest(self) -> Self:
        if (self.interest is None) == (self.force_of_interest is None):
            raise ValueError("give either interest, such as 0.02, or force_of_interest")
        return self


class ReserveKeys(ModelKeys):
    """A model of `reserve` and `surplus`. Each actual figure, here and in its parts, defaults to the prudent one."""

    actual_interest: Amount | None = None
    actual_force_of_interest: Amount | None = None

    @model_validator(mode="after")
    def _check_actual_interest(self) -> Self:
        if self.actual_interest is not None and self.actual_force_of_interest is not None:
            raise ValueError("give actual_interest or actual_force_of_interest, not both")
        return self


class MarkovModel(ReserveKeys):
    """A contract whose states follow a Markov chain."""

    start: Name | None = None
    transitions: tuple[Transition, ...] = ()
    payments: tuple[PaymentKeys, ...] = ()
    premiums: tuple[PaymentKeys, ...] = ()
    observed: dict[Name, Annotated[tuple[Name, ...], Field(min_length=1)]] = Field(default_factory=dict)
    dynamics: DynamicsKeys | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.transitions:
            raise ValueError("the model has neither [[transitions]] nor [annuity] with [health]; add one of them")
        if self.start is None and (self.premiums or self.observed):
            raise ValueError("[[premiums]] and [observed] need start, the state at time 0; add it at the top")
        if self.observed and any(transition.scale != 1 for transition in self.transitions):
            raise ValueError("a scale factor remembers what [observed] would forget; use only one of the two")
        return self


class Annuity(Settings):
    """[annuity]: the mortality of the healthy, and what the contract pays."""

    mortality: Rate
    actual_mortality: Rate | None = None
    pension: Amount = 0.0
    death_benefit: Amount = 0.0


class VaryingHealth(Health, Settings):
    """The pool's health model, whose two rates may here vary with time."""

    onset: Rate  # type: ignore[assignment]
    deletion_rate: Rate = 0.0  # type: ignore[assignment]
    actual_onset: Rate | None = None
    actual_excess: Number | None = Field(default=None, ge=0, le=1000)
    actual_fade: Number | None = Field(default=None, ge=0, le=20)
    actual_deletion_rate: Rate | None = None


class DeletionModel(ReserveKeys):
    """An annuity whose lives fall ill, and whose records of that may be deleted."""

    annuity: Annuity
    health: VaryingHealth

    @model_validator(mode="before")
    @classmethod
    def _has_no_dynamics(cls, keys: Any) -> Any:
        if isinstance(keys, Mapping) and "dynamics" in keys:
            raise ValueError("an [annuity] with [health] has no premiums that could rise; remove [dynamics]")
        return keys


class ActivityClass(Settings):
    """One of [[classes]]: its share of the lives, the factor on its mortality, and its mean count of steps."""

    name: Name
    share: Number = Field(gt=0, le=1)
    factor: Number = Field(ge=0, le=1000)
    steps: Number = Field(ge=0, le=1e9)


class BonusModel(ModelKeys):
    """A term insurance whose bonus depends on packets of step counts."""

    sum_insured: Amount
    prudent: Rate
    mortality: Rate
    packets_per_year: int = Field(ge=1, le=366, strict=True)
    steps_deviation: Number = Field(ge=1e-3)
    classes: tuple[ActivityClass, ...] = Field(min_length=1, max_length=12)

    @model_validator(mode="after")
    def _check(self) -> Self:
        total = sum(kind.share for kind in self.classes)
        if abs(total - 1) > 1e-6:
            raise ValueError(f"the shares of the classes add up to {total:g}; make them add up to 1")
        names = [kind.name for kind in self.classes]
        if "all" in names or len(set(names)) < len(names):
            raise ValueError('give each class a name of its own, and none the name "all"')
        return self
