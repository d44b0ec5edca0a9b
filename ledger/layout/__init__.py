"""The layout that every page shares: one HTML file with no script, which fits a phone and prints on A4.

It is in this package so that an audit's report and a member's letter can use it as well as the simulator's pages.
Start with `render`. base.html is the frame of a page, parts.html has its macros, and page.css its style.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from jinja2 import Environment


@dataclass(frozen=True)
class PageTable:
    """A table for the macro `table`. The first cell of a row names it, and the others are figures."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str = ""


def render(template: Path, **values: object) -> str:
    """Fill in a template, which may extend base.html and import the macros of parts.html.

    All text is escaped. A name that the template uses and `values` lack is an error.
    """
    return _environment(template.parent).get_template(template.name).render(values)


@cache
def _environment(folder: Path) -> Environment:
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    return Environment(
        loader=FileSystemLoader([folder, Path(__file__).parent]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
