"""Which of a study's members and variants a chart shows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from simulator.output.results.study_folder import StudyFolder
from simulator.output.results.study_members import common, own_pension_bands, profiles
from simulator.output.results.typical import Profile, labels, leading, named, typical
from simulator.output.words.english import quoted

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class View:
    """A member of one cohort in one variant."""

    study: StudyFolder
    variant: str
    member: Profile
    label: str
    leads: bool
    """Whether the opening sentences follow this member."""

    @property
    def subject(self) -> str:
        """The member in a sentence."""
        if len(self.study.variants) == 1:
            return self.member.description
        return f"{self.member.description}, under {quoted(brief(self.study, self.variant))}"

    def of(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return its rows of one of the study's tables."""
        rows = rows[rows.cohort == self.member.cohort]
        return rows[rows.variant == self.variant]

    def band(self, measure: str) -> pd.DataFrame:
        """Return its bands of one measure."""
        rows = self.of(self.study.bands)
        return common(rows[rows.measure == measure])

    def pensions(self) -> pd.DataFrame:
        """Return the bands of its pension."""
        return common(own_pension_bands(self.of(self.study.bands)))


def brief(study: StudyFolder, variant: str) -> str:
    """Return a variant's name with only the last part of each key, where that tells the keys apart."""
    keys = {key: key.rpartition(".")[2] for key in study.variants[0].changes}
    if len(set(keys.values())) == len(keys):
        for key, last in keys.items():
            variant = variant.replace(f"{key}=", f"{last}=", 1)
    return variant


def featured(study: StudyFolder, most_variants: int, names: Sequence[str] | None = None) -> tuple[list[View], str]:
    """Return the views to show, and a sentence on what they leave out.

    They are the named cohorts, or the typical members of the only variant, or the leading one of each of several.
    """
    views: list[View] = []
    variants_shown = 0
    most_cohorts = 0
    for variant in study.variants:
        if variants_shown == most_variants:
            break
        everyone = profiles(study, variant.name)
        if everyone:
            views += _views_of(study, variant.name, everyone, names)
            variants_shown += 1
            most_cohorts = max(most_cohorts, len(everyone))
    return views, _scope(study, views, most_cohorts)


def _views_of(study: StudyFolder, variant: str, everyone: list[Profile], names: Sequence[str] | None) -> list[View]:
    """Return the views of one variant. A label names the member, the variant or both: whichever differ."""
    varied = len(study.variants) > 1
    members = typical(everyone) if names is None else named(names, everyone)
    lead = leading(members)
    if varied and names is None:
        members = [lead]
    views = []
    for member, member_label in zip(members, names or labels(members, len(everyone)), strict=False):
        if not varied:
            label = member_label
        elif len(members) == 1:
            label = brief(study, variant)
        else:
            label = f"{member_label}, {brief(study, variant)}"
        views.append(View(study=study, variant=variant, member=member, label=label, leads=member == lead))
    return views


def _scope(study: StudyFolder, views: Sequence[View], cohorts: int) -> str:
    """Tell whom and which variants the views show, unless they show all."""
    if len(study.variants) == 1:
        if len(views) >= cohorts:
            return ""
        return f"Shown are typical members of {len(views)} of the {cohorts:,} cohorts."
    variants = of_variants(len(views), study)
    if cohorts <= 1:
        return variants
    followed = {view.member.description for view in views}
    whom = followed.pop() if len(followed) == 1 else "one of those who draw a pension first"
    return f"This follows {whom}. {variants}"


def of_variants(shown: int, study: StudyFolder) -> str:
    """Tell how many variants are shown, unless all are."""
    return f"Shown are {shown} of the {len(study.variants):,} variants." if shown < len(study.variants) else ""
