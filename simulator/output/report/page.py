"""Sets sections as one HTML page. All text is plain until the template or svg.py escapes it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ledger.layout import PageTable, render
from simulator.output.report.chart import Chart
from simulator.output.report.svg import draw

TEMPLATES = Path(__file__).with_name("templates")


@dataclass(frozen=True)
class Section:
    """What a page says of one subject."""

    title: str
    text: Sequence[str]
    """Paragraphs, of which the empty ones are left out."""
    charts: Sequence[Chart] = ()
    answer: str = ""
    """What the top of the page says of this subject."""
    figures: Sequence[tuple[str, str]] = ()
    """Headline figures for the top of the page, each with its meaning."""
    tables: Sequence[PageTable] = ()
    template: str = ""
    """The name of a template that ends the section, and is filled in from `details`."""
    details: Mapping[str, object] = field(default_factory=dict)

    @property
    def anchor(self) -> str:
        """The section's id in the page."""
        words = ["".join(filter(str.isalnum, word)) for word in self.title.lower().split()]
        return "-".join(words)


def page(name: str, kind: str, facts: Sequence[str], found: Iterable[Section | None], warnings: Sequence[str]) -> str:
    """Return the page of a run or a study, with the sections that it has."""
    sections = [section for section in found if section]
    return render(
        TEMPLATES / "report.html",
        name=name,
        kind=f"tontine {kind}",
        facts=facts,
        warnings=warnings,
        sections=sections,
        figures=[figure for section in sections for figure in section.figures],
        draw=draw,
    )
