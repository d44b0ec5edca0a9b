"""Closes a list of rates: at its own end, at a chosen age, or after a fitted tail."""

from collections.abc import Sequence

import numpy as np

from simulator import portable
from simulator.errors import InputError
from simulator.mortality.table import DEFAULT_LAST_AGE, Listed, Rates

_FITTED_AGES = 15


def closed(rates: Sequence[float], first_age: int, last_age: int | None, source: str) -> Listed:
    """Return the table of these rates. It ends at the first q of 1, or at `last_age` if that comes sooner.

    Rates that end below 1 get a tail to `last_age`, by default 120.
    """
    if last_age is not None and last_age < first_age:
        raise InputError(f"{source}: the last age, {last_age}, is below the first, {first_age}. Raise `last_age`.")
    q, notes = _up_to_their_end(list(rates), first_age, last_age)
    end_age = first_age + len(q) - 1
    if q[-1] < 1:
        closing_age = max(DEFAULT_LAST_AGE, end_age) if last_age is None else last_age
        ending = f"the rates end at age {end_age} with q = {q[-1]:.6g}"
        if last_age is None and end_age < 50 and q[-1] < 0.01:
            raise InputError(
                f"{source}: {ending}, too young to tell how the old die. Add the later ages, or give `last_age`."
            )
        missing_ages = closing_age - end_age - 1
        if missing_ages > 0:
            tail, method = _tail(np.array(q), first_age, missing_ages, source)
            notes.append(f"{ending}; from there to age {closing_age} {method}")
            q += tail.tolist()
        elif last_age is None:
            notes.append(f"{ending}; the table is closed with q = 1 at age {closing_age}")
        q.append(1.0)
        end_age = closing_age
    if last_age is not None:
        end_age = min(end_age, last_age)
    return Listed(source=source, first_age=first_age, last_age=end_age, q=tuple(q), notes=tuple(notes))


def _up_to_their_end(q: list[float], first_age: int, last_age: int | None) -> tuple[list[float], list[str]]:
    """Return the rates without what follows the first 1, or without their closing zeros, and notes on that."""
    notes = []
    if 1 in q:
        end = q.index(1)
        if any(0 < rate < 1 for rate in q[end:]):
            notes.append(f"q is 1 at age {first_age + end}, so the rates of later ages are not used")
        q = q[: end + 1]
    elif q[-1] == 0 and any(q):
        q = np.trim_zeros(q, "b")
        if last_age is None or last_age > first_age + len(q):
            notes.append(f"q is 0 from age {first_age + len(q)} to the end, which is read as the end of the table")
        if q[-1] > 0.25:  # the 0 stands where nobody is left; after lower rates it only fills an empty cell
            q.append(1.0)
    return q, notes


def _tail(q: Rates, first_age: int, ages: int, source: str) -> tuple[Rates, str]:
    """Continue the last rate by Kannisto's law, in which the logit of the force is linear in age.

    Return the further rates, and the words that say how they were made.
    """
    end_age = first_age + len(q) - 1
    force = -portable.log1p(-q[-_FITTED_AGES:])
    offsets = np.arange(1 - len(force), 1)
    if force[-1] >= 1:  # already above the law's plateau
        return np.full(ages, q[-1]), "that rate is kept"
    usable = (force > 0) & (force < 1)
    if usable.sum() < 2:
        raise InputError(
            f"{source}: the rates end at age {end_age} with q below 1, and are too few to fit a tail to. "
            "End them with 1, or close the table with `last_age`."
        )
    logits = portable.log(force[usable] / (1 - force[usable]))
    centred = offsets[usable] - offsets[usable].mean()
    slope = (centred * logits).sum() / np.square(centred).sum()  # by least squares
    if slope < 1e-9:
        return np.full(ages, q[-1]), "that rate is kept"
    tail = 1 / (1 + portable.exp(-logits[-1] - slope * np.arange(1, ages + 1)))
    return -portable.expm1(-tail), f"a tail is fitted (Kannisto's law, on ages {end_age + offsets[0]} to {end_age})"
