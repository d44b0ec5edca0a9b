"""The page of a study."""

from ledger.folder import STUDY
from simulator.output.report.page import page
from simulator.output.report.subjects.assumptions import assumptions
from simulator.output.report.subjects.backtest import backtest
from simulator.output.report.subjects.bands import corridor, pension, survivors
from simulator.output.report.subjects.cuts import cuts, variants
from simulator.output.results.study_folder import StudyFolder
from simulator.output.words.english import counted, period


def study_page(study: StudyFolder) -> str:
    """Return one HTML page that needs nothing else. The same study gives the same text, wherever its folder is."""
    sections = [subject(study) for subject in (backtest, pension, cuts, variants, survivors, corridor)]
    rules = dict.fromkeys(variant.scenario["pool"]["rule"] for variant in study.variants)
    varied = len(study.variants) > 1
    paths = counted(study.paths, "path")
    if varied:
        paths += f" of each of {len(study.variants):,} variants"
    facts = [
        f"{', '.join(rules)} {'rule' if len(rules) == 1 else 'rules'}",
        period(study.bands.year.min(), study.bands.year.max()),
        paths,
        f"seed {study.seed}",
    ]
    scope = "These are the first variant's settings. " if varied else ""
    settings = assumptions(study.scenario, study.variants[0].mortality, study.notes, STUDY, scope)
    return page(study.name, "study", facts, [*sections, settings], study.warnings)
