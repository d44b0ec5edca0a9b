"""A logistic model of the decisions on premium increases, fitted by maximum likelihood."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulator.errors import InputError
from simulator.inputs.acceptance import TREND
from simulator.inputs.files import fold, shown, suggest
from simulator.mortality.health_course import Array

_MOST_TERMS = 200
_MOST_STEPS = 30
"""Newton's method needs about eight. Where the likelihood has no maximum, its steps never become small."""


@dataclass(frozen=True)
class Decisions:
    """One entry for each decision: what it was, the refusals in a row before it, and the columns asked for."""

    accepted: NDArray[np.bool_]
    refusals: NDArray[np.int64]
    groups: dict[str, list[str]]
    numbers: dict[str, Array]
    year_columns: list[str]
    """The names of those groups and numbers that are the contract year."""
    notes: list[str]
    warnings: list[str]


def in_order(label: object) -> tuple[int, str]:
    """Return a key that sorts labels, with 9 before 10."""
    text = str(label)
    digits = len(text) if text.isdigit() else 0
    return digits, text


class LogisticFit:
    """The log-odds of accepting, as an intercept plus a term for each group and a slope for each number.

    The refusals in a row are a column of groups too. The first group of each column is its reference, and has no term.
    """

    def __init__(self, decisions: Decisions) -> None:
        self._groups = {"refusals": list(map(str, decisions.refusals.tolist()))} | decisions.groups
        self._numbers = decisions.numbers
        self._year_columns = decisions.year_columns
        self._levels = {name: sorted(set(labels), key=in_order) for name, labels in self._groups.items()}
        self.terms = ["intercept"]
        for name, levels in self._levels.items():
            self.terms += [f"{name} = {level}" for level in levels[1:]]
        self.terms += self._numbers
        if len(self.terms) > _MOST_TERMS:
            name = max(self._levels, key=lambda name: len(self._levels[name]))
            raise InputError(
                f"{name} has {len(self._levels[name]):,} groups, and a fit has at most {_MOST_TERMS} terms. "
                "If it is a number, name it under linear; otherwise merge some of its groups."
            )
        group_codes = [self._codes(name, labels) for name, labels in self._groups.items()]
        codes = np.column_stack([*group_codes, *self._numbers.values()])
        kinds, kind_of = np.unique(codes, axis=0, return_inverse=True)  # alike decisions are fitted as one row
        accepted = np.bincount(kind_of.ravel(), decisions.accepted).astype(np.float64)
        declined = np.bincount(kind_of.ravel(), ~decisions.accepted).astype(np.float64)
        self._check_groups(kinds, accepted, declined)
        self.estimates, self.errors = self._fit(self._design(kinds), accepted, declined)

    def columns(self, tail: float) -> dict[str, Any]:
        """Return each term with its Wald interval, which leaves out the probability `tail` on each side."""
        from scipy.special import ndtri

        reach = -ndtri(tail) * self.errors
        return {
            "term": self.terms,
            "estimate": self.estimates,
            "standard_error": self.errors,
            "low": self.estimates - reach,
            "high": self.estimates + reach,
            "odds_ratio": np.exp(self.estimates.clip(max=700)),
        }

    def accept(self, given: Mapping[str, Any]) -> tuple[dict[int | str, Any] | None, list[str]]:
        """Return the `accept` of one kind of contract, and notes that say which kind it is and how to use it."""
        year_column = next((name for name in (*self._groups, *self._numbers) if self._counts_years(name)), None)
        profile = self._profile(given, year_column)
        references = ", ".join(f"{name} = {levels[0]}" for name, levels in self._levels.items())
        notes = [f"the terms are relative to {references}"]
        refusals = self._levels["refusals"]
        if missing := [count for count in range(int(refusals[-1])) if str(count) not in refusals]:
            notes.append(f"no decision follows {missing[0]} refusals in a row, so the fit gives no accept")
            return None, notes

        accept: dict[int | str, Any]
        if year_column in self._groups:
            years = self._levels[year_column]
            accept = {int(year): self._chances(profile | {year_column: year}) for year in years}
        elif year_column is not None:
            odds_per_year = math.exp(self.estimates[self.terms.index(year_column)])
            accept = {2: self._chances(profile | {year_column: 2}), TREND: odds_per_year}
        else:
            accept = {2: self._chances(profile)}

        if profile:
            whose = ", ".join(f"{name} = {shown(value)}" for name, value in profile.items())
            notes.append(f"accept is for a contract with {whose}; `given` chooses other values")
        notes.append(f"no decision follows {len(refusals)} refusals in a row, so accept takes the option as lost then")
        written = ", ".join(f"{key} = {np.round(value, 6).tolist()}" for key, value in accept.items())
        notes.append(f"for [dynamics]: accept = {{ {written} }}")
        return accept, notes

    def _chances(self, values: dict[str, Any]) -> list[float]:
        """Return the probability of accepting after each number of refusals, for a contract with these values."""
        from scipy.special import expit

        contracts = [values | {"refusals": count} for count in self._levels["refusals"]]
        codes = [[self._levels[name].index(str(contract[name])) for name in self._groups] for contract in contracts]
        numbers = [[contract[name] for name in self._numbers] for contract in contracts]
        log_odds = self._design(np.column_stack([codes, numbers])) @ self.estimates
        return list(expit(log_odds).tolist())

    def _counts_years(self, name: str) -> bool:
        """Return whether a column is the contract year. Bands of years, such as 2-5, are groups like any other."""
        return name in self._year_columns and all(map(str.isdecimal, self._levels.get(name, ())))

    def _profile(self, given: Mapping[str, Any], year_column: str | None) -> dict[str, Any]:
        """Return a value for each column that stays fixed: the given one, or else the commonest group or the mean."""
        profile: dict[str, Any] = {name: Counter(labels).most_common(1)[0][0] for name, labels in self._groups.items()}
        profile |= {name: float(f"{values.mean():.6g}") for name, values in self._numbers.items()}
        profile = {name: value for name, value in profile.items() if name not in ("refusals", year_column)}
        known = {fold(name): name for name in profile}
        for key, value in given.items():
            name = known.get(fold(str(key)))
            if name is None:
                fault = f"given has {shown(key)}, which is not one of the fit's columns that stay fixed for a contract."
                raise InputError(f"{fault} {suggest(str(key), profile)}")
            if name in self._numbers:
                profile[name] = _number(name, value)
            elif str(value) in self._levels[name]:
                profile[name] = str(value)
            else:
                raise InputError(f"no decision has {name} = {shown(value)}. {suggest(str(value), self._levels[name])}")
        return profile

    def _codes(self, name: str, labels: list[str]) -> list[int]:
        """Return each label's position among the groups of its column."""
        places = {label: place for place, label in enumerate(self._levels[name])}
        return [places[label] for label in labels]

    def _design(self, kinds: Array) -> Array:
        """Return a column for each term, from rows that hold each group's place and then each number."""
        marks = [kinds[:, [k]] == np.arange(1, len(own)) for k, own in enumerate(self._levels.values())]
        return np.column_stack([np.ones(len(kinds)), *marks, kinds[:, len(marks) :]])

    def _check_groups(self, kinds: Array, accepted: Array, declined: Array) -> None:
        """Refuse a group in which all decisions are the same."""
        for column, (name, levels) in enumerate(self._levels.items()):
            for verb, others in (("accepts", declined), ("declines", accepted)):
                unanimous = np.bincount(kinds[:, column].astype(int), others) == 0
                if unanimous.any():
                    place = int(unanimous.argmax())
                    raise InputError(
                        f"every decision with {name} = {shown(levels[place])} {verb}, so its odds have no finite "
                        "estimate. Add data or merge that group with another; the shares without logistic need neither."
                    )

    def _fit(self, design: Array, accepted: Array, declined: Array) -> tuple[Array, Array]:
        """Return the estimates and their standard errors, by Newton's method on centred and scaled columns."""
        from scipy.special import expit

        to_terms = np.diag(1 / np.where(np.ptp(design, axis=0) > 0, design.std(axis=0), 1))
        to_terms[0, 1:] = -design.mean(axis=0)[1:] * to_terms.diagonal()[1:]
        scaled = design @ to_terms
        independent = np.abs(np.linalg.qr(scaled).R.diagonal()) > 1e-7 * math.sqrt(len(design))
        first_dependent = int(np.append(independent, False).argmin())
        if first_dependent < len(self.terms):
            fault = f"the term {shown(self.terms[first_dependent])} is constant or follows from the terms before it"
            raise InputError(f"{fault}, so the data cannot tell them apart. Leave out its column, or one of theirs.")
        weights = np.zeros(len(self.terms))
        for _ in range(_MOST_STEPS):
            yes = expit(scaled @ weights)
            no = expit(-scaled @ weights)
            information = (scaled.T * (accepted + declined) * yes * no) @ scaled
            if np.linalg.cond(information) > 1e15:
                break
            step = np.linalg.solve(information, scaled.T @ (accepted * no - declined * yes))
            weights += step
            if np.abs(step).max() < 1e-9:
                covariance = to_terms @ np.linalg.inv(information) @ to_terms.T
                return to_terms @ weights, np.sqrt(covariance.diagonal())
        raise InputError(
            "these columns together predict some of the decisions without fail, so the odds have no finite estimate. "
            "Add data, or leave out a column."
        )


def _number(name: str, value: Any) -> float:
    """Return the given value of a linear column as a finite number, or refuse it."""
    try:
        if math.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError):
        pass
    raise InputError(f"given has {shown(value)} for {name}, which is linear. Give a number, with a decimal point.")
