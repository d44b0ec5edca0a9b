"""Reads a model, and turns its numbers, schedules, laws, tables and functions into checked curves."""

import math
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from simulator.errors import InputError
from simulator.inputs.document import locate
from simulator.inputs.files import PER_CENT_FROM, Key, Origin, check_settings, per_cent_doubt, read_toml, shown
from simulator.inputs.tables.catalogue import load_tables
from simulator.inputs.tables.settings import TableSettings
from simulator.mortality.health_course import Array, steps
from simulator.valuation.curves import TICK, Curve, constant, edges_of, find_breaks, ticks
from simulator.valuation.settings import (
    Amount,
    DeletionModel,
    Growing,
    MarkovModel,
    ModelKeys,
    Rate,
    ReserveKeys,
    ValuesOverTime,
    Window,
)
from simulator.valuation.term import Term

Model = str | os.PathLike[str] | Mapping[str, Any]
"""A model file, the name of a shipped one, or a file's keys."""
_LARGEST_AMOUNT = 1e15
_FASTEST_RATE = 1e4
_RESERVES = ("reserve", "surplus")
_COMMANDS = {
    "transitions": _RESERVES,
    "annuity": _RESERVES,
    "classes": ("bonus",),
    "pool": ("run",),
    "cohorts": ("run",),
}
"""The sections that show which command a file is for."""


def read_model(model: Model, command: str) -> tuple[Mapping[str, Any], Origin, Path]:
    """Return the keys of a model for that command, where they stand, and the folder to which its paths are relative."""
    if isinstance(model, Mapping):
        keys = model
        origin = Origin("the model")
        folder = Path()
    else:
        path = locate(model)
        keys, origin = read_toml(path)
        folder = path.parent
    meant = [name for key in keys for name in _COMMANDS.get(key, ())]
    if meant and command not in meant:
        raise InputError(f"{origin.place()} is not a model for `{command}`. Give it to `tontine {meant[0]}`.")
    return keys, origin, folder


def read_reserve_model(model: Model, command: str) -> tuple[MarkovModel | DeletionModel, "Assumptions"]:
    """Return the checked keys of a model of `reserve` or `surplus`, of whichever kind it is."""
    keys, origin, folder = read_model(model, command)
    checked: MarkovModel | DeletionModel
    if {str(key).lower() for key in keys} & {"annuity", "health"}:
        checked = check_settings(keys, DeletionModel, origin)
    else:
        checked = check_settings(keys, MarkovModel, origin)
    return checked, Assumptions(checked, origin, folder)


class Assumptions(Term):
    """A model's term and interest, and the maker of its other curves. `keys` say where a value stands."""

    def __init__(self, model: ModelKeys, origin: Origin, folder: Path) -> None:
        super().__init__(age=model.age, horizon=model.horizon, place=origin.place)
        self._birth_year = model.birth_year
        self._named_tables = model.tables
        self._tables = load_tables(model.tables, folder)
        self.interest = self._force_of_interest(model.force_of_interest, model.interest, "") or constant(0.0)

    def actual_interest(self, model: ReserveKeys) -> Curve:
        """Return the force of interest that comes true."""
        actual = self._force_of_interest(model.actual_force_of_interest, model.actual_interest, "actual_")
        return actual or self.interest

    def _force_of_interest(self, force: Amount | None, rate: Amount | None, prefix: str) -> Curve | None:
        """Return the force as it is given, or that of a yearly rate. Their keys start with `prefix`."""
        if force is not None:
            return self.amount(force, f"{prefix}force_of_interest", within=(-0.5, 0.5))
        if rate is None:
            return None
        key = f"{prefix}interest"
        yearly = self.amount(rate, key, within=(-0.5, 0.5))
        if isinstance(rate, float) and abs(rate) >= PER_CENT_FROM["interest"]:
            self.note(per_cent_doubt(rate), key)
        return Curve(lambda times: np.log1p(yearly.at(times)), yearly.breaks)

    def amount(
        self, value: Amount, *keys: Key, within: tuple[float, float] = (-_LARGEST_AMOUNT, _LARGEST_AMOUNT)
    ) -> Curve:
        """Return the curve of a number, a schedule, a growing amount or a function, which must stay `within` bounds."""
        if isinstance(value, ValuesOverTime):
            curve = self._scheduled(value, keys)
        elif isinstance(value, Growing):
            curve = Curve(lambda times: value.start * (1 + value.growth) ** times)
        elif callable(value):
            curve = self._called(value, keys)
        else:
            curve = constant(value)
        return self._checked(curve, within, keys)

    def rate(self, value: Rate, *keys: Key, most: float = _FASTEST_RATE, window: Window | None = None) -> Curve:
        """Return a force of transition. A table need only cover the ages in the window."""
        span = self.span(window or Window(), *keys[:-1])
        if callable(value):
            function = value
            last = self.horizon - TICK / 4  # a list of yearly rates has none at the horizon
            curve = self._called(lambda time: function(min(time, last)), keys)
        elif not isinstance(value, TableSettings):
            curve = self.amount(value, *keys, within=(0, most))
        else:
            try:
                curve = self._tabled(value, *span)
            except InputError as error:
                raise self.fault(str(error), *keys) from None
        return self._checked(self.during(curve, span), (0, most), keys)

    def span(self, window: Window, *keys: Key) -> tuple[float, float]:
        """Return the times at which a window opens and closes; infinity if it outlasts the horizon."""
        opens = 0.0 if window.from_age is None else max(float(ticks(window.from_age - self.age)), 0.0)
        closes = math.inf if window.to_age is None else float(ticks(window.to_age - self.age))
        if opens >= self.horizon or closes <= 0:
            ages = f"{self.age:g} to {self.age + self.horizon:g}"
            raise self.fault(f"this applies at none of the model's ages, {ages}. Check from_age and to_age.", *keys)
        return opens, closes

    @staticmethod
    def during(curve: Curve, span: tuple[float, float]) -> Curve:
        """Return the curve inside the span, and zero outside."""
        opens, closes = span
        if span == (0, math.inf):
            return curve
        return curve * Curve(lambda times: (opens <= times) & (times < closes), span)

    def _checked(self, curve: Curve, within: tuple[float, float], keys: tuple[Key, ...]) -> Curve:
        """Return the curve, and refuse one that is out of bounds at a break or at the turn of a quarter."""
        edges = edges_of(self.horizon, [curve], np.arange(0, self.horizon, 0.25))
        times = np.union1d(edges[:-1], edges[1:] - TICK)
        values = curve.at(times)
        low, high = within
        outside = ~((values >= low) & (values <= high))
        if not outside.any():
            return curve
        value = values[outside.argmax()]
        time = round(times[outside.argmax()], 6)
        fault = f"this is {value:g} at time {time:g}. It must be from {low:g} to {high:g}."
        if high < 1 and high < value <= 50:
            fault += f" If it is in per cent, write {value / 100:g}."
        raise self.fault(fault, *keys)

    def _scheduled(self, schedule: ValuesOverTime, keys: tuple[Key, ...]) -> Curve:
        """Return the curve of values that are listed by time or by age."""
        times = ticks(schedule.times or np.subtract(schedule.ages or (), self.age))
        values = np.array(schedule.values)
        if times[0] > 0:
            raise self.fault(f"the first value comes after the start. Add one for time 0, age {self.age:g}.", *keys)
        function = (lambda at: np.interp(at, times, values)) if schedule.linear else steps(times, values)
        return Curve(function, tuple(times))

    def _called(self, function: Callable[[float], float], keys: tuple[Key, ...]) -> Curve:
        """Return the curve of a user's function of one time, with the breaks that can be found in it."""

        def one(time: float) -> float:
            value = function(time)
            try:
                if math.isfinite(value):
                    return float(value)
            except TypeError:
                pass
            raise self.fault(f"the function gives {shown(value)} at time {time:g}. It must give a number.", *keys)

        def many(times: Array) -> Array | float:
            if np.ndim(times) == 0:
                return one(float(times))
            return np.array([one(time) for time in times.ravel().tolist()]).reshape(times.shape)

        return Curve(many, find_breaks(lambda times: np.asarray(many(times)), self.horizon))

    def _tabled(self, settings: TableSettings, opens: float, closes: float) -> Curve:
        """Return a law's continuous force, or a table's force, which is constant within each year of age."""
        last_age = float(ticks(self.age + min(closes, self.horizon)))
        if settings.model_fields_set == {"table"}:  # a law stays a law under its name
            settings = self._named_tables.get(settings.table or "", settings)
        law = settings.law()
        if law and (settings.last_age is None or last_age <= settings.last_age):
            return Curve(lambda times: law.force(self.age + times))
        table = self._tables.build(settings)
        if last_age > table.last_age:
            raise InputError(
                f"the table closes at age {table.last_age}, where all who are left die at once, but the model needs it "
                f"up to age {last_age:g}. Set horizon to at most {table.last_age - self.age:g}."
            )
        self.notes += table.notes
        if table.generational and self._birth_year is None:
            self.notes.append(f"with no birth_year, the rates are those of the base year: {table.source}")
        first_age = math.floor(ticks(self.age + opens))
        forces = -np.log1p(-table.rates(first_age, self._birth_year)[:-1])
        times = ticks(first_age - self.age + np.arange(len(forces)))
        return Curve(steps(times, forces), tuple(times))
