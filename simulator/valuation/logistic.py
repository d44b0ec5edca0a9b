"""A logistic model of the decisions on premium increases, fitted by maximum likelihood."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from simulator.errors import InputError
from simulator.inputs.files import fold, shown, suggest
from simulator.mortality.health_course import Array
from simulator.scenario.acceptance import TREND
from simulator.valuation.decisions import CONTRACT_YEAR, Decisions, column_meant

_MOST_TERMS = 200
_MOST_STEPS = 30
"""Newton's method needs about eight. Where the likelihood has no maximum, its steps never become small."""


def in_order(label: object) -> tuple[int, str]:
    """A key that sorts labels, with 9 before 10."""
    return len(str(label)) * str(label).isdigit(), str(label)


class LogisticFit:
    """The log-odds of accepting, as an intercept plus a term for each group and a slope for each number.

    The refusals in a row are a column of groups too. The first group of each column is its reference, and has no term.
    """

    def __init__(self, decisions: Decisions) -> None:
        self._groups = {"refusals": list(map(str, decisions.refusals.tolist()))} | decisions.groups
        self._numbers = decisions.numbers
        self._levels = {name: sorted(set(labels), key=in_order) for name, labels in self._groups.items()}
        self.terms = ["intercept", *(f"{name} = {x}" for name, own in self._levels.items() for x in own[1:])]
        self.terms += self._numbers
        if len(self.terms) > _MOST_TERMS:
            name = max(self._levels, key=lambda name: len(self._levels[name]))
            raise InputError(
                f"{name} has {len(self._levels[name]):,} groups, and a fit has at most {_MOST_TERMS} terms. "
                "If it is a number, name it under linear; otherwise merge some of its groups."
            )
        codes = np.column_stack(
            [*(self._codes(name, own) for name, own in self._groups.items()), *self._numbers.values()]
        )
        kinds, kind_of = np.unique(codes, axis=0, return_inverse=True)  # alike decisions are fitted as one row
        sides = (decisions.accepted, ~decisions.accepted)
        accepted, declined = (np.bincount(kind_of.ravel(), side).astype(np.float64) for side in sides)
        self._check_groups(kinds, accepted, declined)
        self.estimates, self.errors = self._fit(self._design(kinds), accepted, declined)

    def columns(self, tail: float) -> dict[str, Any]:
        """Each term with its Wald interval, which leaves out the probability `tail` on each side."""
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
        """The `accept` of one kind of contract, and notes that say which kind it is and how to use it."""
        from scipy.special import expit

        clock = next((name for name in (*self._groups, *self._numbers) if self._counts_years(name)), None)
        profile = self._profile(given, clock)
        notes = [f"the terms are relative to {', '.join(f'{name} = {own[0]}' for name, own in self._levels.items())}"]
        refusals = self._levels["refusals"]
        if missing := [count for count in range(int(refusals[-1])) if str(count) not in refusals]:
            return None, [*notes, f"no decision follows {missing[0]} refusals in a row, so the fit gives no accept"]

        def chances(contract_year: str | float) -> list[float]:
            contracts = [profile | {clock: contract_year, "refusals": count} for count in refusals]
            codes = [[self._levels[name].index(str(contract[name])) for name in self._groups] for contract in contracts]
            values = [[contract[name] for name in self._numbers] for contract in contracts]
            return list(expit(self._design(np.column_stack([codes, values])) @ self.estimates).tolist())

        accept: dict[int | str, Any] = {2: chances(2)} if clock not in self._groups else {}
        if clock in self._groups:
            accept |= {int(year): chances(year) for year in self._levels[clock]}
        elif clock is not None:
            accept[TREND] = math.exp(self.estimates[self.terms.index(clock)])
        whose = ", ".join(f"{name} = {shown(value)}" for name, value in profile.items())
        written = ", ".join(f"{key} = {np.round(value, 6).tolist()}" for key, value in accept.items())
        return accept, [
            *notes,
            *([f"accept is for a contract with {whose}; `given` chooses other values"] if profile else []),
            f"no decision follows {len(refusals)} refusals in a row, so accept takes the option as lost then",
            f"for [dynamics]: accept = {{ {written} }}",
        ]

    def _counts_years(self, name: str) -> bool:
        """Whether a column is the contract year. Bands of years, such as 2-5, are groups like any other."""
        return column_meant(name) == CONTRACT_YEAR and all(map(str.isdecimal, self._levels.get(name, ())))

    def _profile(self, given: Mapping[str, Any], clock: str | None) -> dict[Any, Any]:
        """A value for each column that stays fixed: the given one, or else the commonest group or the mean."""
        profile: dict[Any, Any] = {name: Counter(own).most_common(1)[0][0] for name, own in self._groups.items()}
        profile |= {name: float(f"{values.mean():.6g}") for name, values in self._numbers.items()}
        profile = {name: value for name, value in profile.items() if name not in ("refusals", clock)}
        known = {fold(name): name for name in profile}
        for key, value in given.items():
            if (name := known.get(fold(str(key)))) is None:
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
        places = {label: place for place, label in enumerate(self._levels[name])}
        return [places[label] for label in labels]

    def _design(self, kinds: Array) -> Array:
        """A column for each term, from rows that hold each group's place and then each number."""
        marks = [kinds[:, [k]] == np.arange(1, len(own)) for k, own in enumerate(self._levels.values())]
        return np.column_stack([np.ones(len(kinds)), *marks, kinds[:, len(marks) :]])

    def _check_groups(self, kinds: Array, accepted: Array, declined: Array) -> None:
        for k, (name, levels) in enumerate(self._levels.items()):
            for verb, others in (("accepts", declined), ("declines", accepted)):
                for place in np.flatnonzero(np.bincount(kinds[:, k].astype(int), others) == 0)[:1]:
                    raise InputError(
                        f"every decision with {name} = {shown(levels[place])} {verb}, so its odds have no finite "
                        "estimate. Add data or merge that group with another; the shares without logistic need neither."
                    )

    def _fit(self, design: Array, accepted: Array, declined: Array) -> tuple[Array, Array]:
        """The estimates and their standard errors, by Newton's method on columns that are centred and scaled."""
        from scipy.special import expit

        to_terms = np.diag(1 / np.where(np.ptp(design, axis=0) > 0, design.std(axis=0), 1))
        to_terms[0, 1:] = -design.mean(axis=0)[1:] * to_terms.diagonal()[1:]
        scaled = design @ to_terms
        independent = np.abs(np.linalg.qr(scaled).R.diagonal()) > 1e-7 * math.sqrt(len(design))
        if (first := int(np.append(independent, False).argmin())) < len(self.terms):
            fault = f"the term {shown(self.terms[first])} is constant or follows from the terms before it"
            raise InputError(f"{fault}, so the data cannot tell them apart. Leave out its column, or one of theirs.")
        weights = np.zeros(len(self.terms))
        for _ in range(_MOST_STEPS):
            yes, no = expit(scaled @ weights), expit(-scaled @ weights)
            information = (scaled.T * (accepted + declined) * yes * no) @ scaled
            if np.linalg.cond(information) > 1e15:
                break
            step = np.linalg.solve(information, scaled.T @ (accepted * no - declined * yes))
            weights += step
            if np.abs(step).max() < 1e-9:
                return to_terms @ weights, np.sqrt((to_terms @ np.linalg.inv(information) @ to_terms.T).diagonal())
        raise InputError(
            "these columns together predict some of the decisions without fail, so the odds have no finite estimate. "
            "Add data, or leave out a column."
        )


def _number(name: str, value: Any) -> float:
    try:
        if math.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError):
        pass
    raise InputError(f"given has {shown(value)} for {name}, which is linear. Give a number, with a decimal point.")
