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
        under = f", under {quoted(brief(self.study, self.variant))}"
        return self.member.description + under * (len(self.study.variants) > 1)

    def of(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Its rows of one of the study's tables."""
        rows = rows[rows.cohort == self.member.cohort]
        return rows[rows.variant == self.variant]

    def band(self, measure: str) -> pd.DataFrame:
        """Its bands of one measure."""
        rows = self.of(self.study.bands)
        return common(rows[rows.measure == measure])

    def pensions(self) -> pd.DataFrame:
        """The bands of its pension."""
        return common(own_pension_bands(self.of(self.study.bands)))


def brief(study: StudyFolder, variant: str) -> str:
    """Its name with only the last part of each key, where that tells the keys apart."""
    keys = {key: key.rpartition(".")[2] for key in study.variants[0].changes}
    if len(set(keys.values())) == len(keys):
        for key, last in keys.items():
            variant = variant.replace(f"{key}=", f"{last}=", 1)
    return variant


def featured(study: StudyFolder, most_variants: int, names: Sequence[str] | None = None) -> tuple[list[View], str]:
    """The typical members of the only variant, or the leading one of each of several; and what that leaves out."""
    varied, views, retired = len(study.variants) > 1, list[View](), 0
    for variant in (each.name for each in study.variants):
        if len({view.variant for view in views}) == most_variants or not (everyone := profiles(study, variant)):
            continue
        members = typical(everyone) if names is None else named(names, everyone)
        lead, retired = leading(members), max(retired, len(everyone))
        if varied and names is None:
            members = [lead]
        for member, own in zip(members, names or labels(members, len(everyone)), strict=False):
            label = ", ".join([own] * (len(members) > 1 or not varied) + [brief(study, variant)] * varied)
            views.append(View(study, variant, member, label, member == lead))
    if varied:
        followed = {view.member.description for view in views}
        which = followed.pop() if len(followed) == 1 else "one of those who draw a pension first"
        return views, f"This follows {which}. " * (retired > 1) + of_variants(len(views), study)
    return views, f"Shown are typical members of {len(views)} of the {retired:,} cohorts." * (len(views) < retired)


def of_variants(shown: int, study: StudyFolder) -> str:
    """Says so where not all variants are shown."""
    return f"Shown are {shown} of the {len(study.variants):,} variants." if shown < len(study.variants) else ""
