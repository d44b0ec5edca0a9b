"""Picks a few typical members from a pool of many cohorts, and describes them in words."""

import difflib
import math
from collections.abc import Sequence
from typing import NamedTuple

from simulator.errors import InputError

YOUNG_SAVER = "young saver"
NEAR_RETIREMENT = "saver about to retire"
NEW_PENSIONER = "new pensioner"
OLD_PENSIONER = "old pensioner"
ROLES = (YOUNG_SAVER, NEAR_RETIREMENT, NEW_PENSIONER, OLD_PENSIONER)
_YOUNG_BELOW = 45
_NEW_BELOW = 70
_OLD_FROM = 80
_SOON = 5
"""Whoever draws a pension within this many years is about to retire."""
_USUAL_AGES = {YOUNG_SAVER: 35, NEAR_RETIREMENT: 64, NEW_PENSIONER: 66, OLD_PENSIONER: 85}
_AGE_SPREAD = 3


class Profile(NamedTuple):
    """A cohort that draws a pension, as it entered the pool."""

    cohort: str
    entry_year: int
    age: int
    members: float
    first_year: int
    """The year of its first pension."""
    couples: bool = False

    @property
    def role(self) -> str:
        """One of `ROLES`, or a plain "saver" or "pensioner" for the ages between them."""
        if self.first_year > self.entry_year + _SOON:
            return YOUNG_SAVER if self.age < _YOUNG_BELOW else "saver"
        if self.first_year > self.entry_year:
            return NEAR_RETIREMENT
        if self.age < _NEW_BELOW:
            return NEW_PENSIONER
        return OLD_PENSIONER if self.age >= _OLD_FROM else "pensioner"

    @property
    def description(self) -> str:
        """As in "an old pensioner, aged 85 in 2027"."""
        article = "an" if self.role == OLD_PENSIONER else "a"
        spouse = " with a spouse" if self.couples else ""
        return f"{article} {self.role}{spouse}, aged {self.age} in {self.entry_year}"


def typical(profiles: Sequence[Profile], most: int = len(ROLES)) -> list[Profile]:
    """Pick a cohort for each role, and the largest others in place of those missing. Up to `most` are all taken."""
    if len(profiles) <= most:
        return list(profiles)
    picked = []
    for role in ROLES:
        candidates = [profile for profile in profiles if profile.role == role]
        if candidates:
            picked.append(max(candidates, key=_fitness))
    others = [profile for profile in profiles if profile not in picked]
    picked += sorted(others, key=lambda profile: -profile.members)
    return sorted(picked[: min(most, len(ROLES))], key=lambda profile: profile.age)


def _fitness(profile: Profile) -> tuple[int, float]:
    """Rate a cohort for its role, which goes to a large one near the usual age, among those that entered first."""
    distance = (profile.age - _USUAL_AGES[profile.role]) / _AGE_SPREAD
    return -profile.entry_year, math.log(profile.members) - distance**2 / 2


def leading(members: Sequence[Profile]) -> Profile:
    """Pick whom a single sentence follows: of those who draw a pension first, a new pensioner or the most numerous."""
    return min(members, key=lambda member: (member.first_year, member.role != NEW_PENSIONER, -member.members))


def labels(members: Sequence[Profile], cohorts: int) -> list[str]:
    """Return short names for a legend: the cohorts' own if all `cohorts` are shown, or if words would not differ."""
    in_words = [f"{member.role}, {member.age}" for member in members]
    all_differ = len(set(in_words)) == len(members)
    if all_differ and len(members) < cohorts:
        return in_words
    return [member.cohort for member in members]


def named(wanted: Sequence[str], profiles: Sequence[Profile]) -> list[Profile]:
    """Return the cohorts that a user named, and refuse a name that draws no pension."""
    if not wanted:
        raise InputError("no cohort is named. Name at least one, or leave the cohorts out.")
    known = {profile.cohort: profile for profile in profiles}
    for name in wanted:
        if name not in known:
            nearest = difflib.get_close_matches(str(name), known, 1, 0)[0]
            raise InputError(f"no cohort {name!r} draws a pension. Did you mean {nearest!r}?")
    return [known[name] for name in wanted]
