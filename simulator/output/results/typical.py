"""Picks a few typical members from a pool of many cohorts, and describes them in words."""

import difflib
import math
from collections.abc import Sequence
from typing import NamedTuple

from simulator.errors import InputError

YOUNG_SAVER, NEAR_RETIREMENT, NEW_PENSIONER, OLD_PENSIONER = ROLES = (
    "young saver",
    "saver about to retire",
    "new pensioner",
    "old pensioner",
)
_YOUNG_BELOW, _NEW_BELOW, _OLD_FROM = 45, 70, 80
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
        return NEW_PENSIONER if self.age < _NEW_BELOW else OLD_PENSIONER if self.age >= _OLD_FROM else "pensioner"

    @property
    def description(self) -> str:
        """As in "an old pensioner, aged 85 in 2027"."""
        article, spouse = "an" if self.role == OLD_PENSIONER else "a", " with a spouse" * self.couples
        return f"{article} {self.role}{spouse}, aged {self.age} in {self.entry_year}"


def typical(profiles: Sequence[Profile], most: int = len(ROLES)) -> list[Profile]:
    """All of at most `most` cohorts. Of more, one for each role, and the largest others in place of those missing.

    A role goes to a large cohort near its usual age, among those that entered first.
    """
    if len(profiles) <= most:
        return list(profiles)

    def fitness(profile: Profile) -> tuple[int, float]:
        distance = (profile.age - _USUAL_AGES[profile.role]) / _AGE_SPREAD
        return -profile.entry_year, math.log(profile.members) - distance**2 / 2

    candidates = ([profile for profile in profiles if profile.role == role] for role in ROLES)
    picked = [max(fitting, key=fitness) for fitting in candidates if fitting]
    others = sorted((profile for profile in profiles if profile not in picked), key=lambda profile: -profile.members)
    return sorted([*picked, *others][: min(most, len(ROLES))], key=lambda profile: profile.age)


def leading(members: Sequence[Profile]) -> Profile:
    """Whom a single sentence follows: of those who draw a pension first, a new pensioner or the most numerous."""
    return min(members, key=lambda member: (member.first_year, member.role != NEW_PENSIONER, -member.members))


def labels(members: Sequence[Profile], cohorts: int) -> list[str]:
    """Short names for a legend. They are the cohorts' own where all `cohorts` are shown, or words would not differ."""
    words = [f"{member.role}, {member.age}" for member in members]
    return words if len(set(words)) == len(members) < cohorts else [member.cohort for member in members]


def named(wanted: Sequence[str], profiles: Sequence[Profile]) -> list[Profile]:
    """The cohorts that a user named."""
    if not wanted:
        raise InputError("no cohort is named. Name at least one, or leave the cohorts out.")
    known = {profile.cohort: profile for profile in profiles}
    for name in wanted:
        if name not in known:
            nearest = difflib.get_close_matches(str(name), known, 1, 0)[0]
            raise InputError(f"no cohort {name!r} draws a pension. Did you mean {nearest!r}?")
    return [known[name] for name in wanted]
