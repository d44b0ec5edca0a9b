"""Reads mortality tables, trends and age shifts from publishers' files, by what the files say.

Start with `catalogue.py`, which builds the table that an entry of [tables] (`settings.py`) describes. It asks
`sources.py` for whatever stands in a file. A file then passes through these steps:

1. Find every *series*: one column of figures by age, with all that the file says of it (`series.py`). `layout.py`
   does so for a sheet, with `printed.py`, `tidying.py`, `axes.py`, `panels.py`, `blocks.py` and `headers.py`.
   `user_layout.py` adds what the user says of the layout. `published.py` reads the Society of Actuaries' files.
2. Keep the series that the user asks for (`choice.py`), and refuse to guess among several (`listing.py`).
3. Read its numbers (`figures.py`), and make death probabilities (`measures.py`) or a trend (`scales.py`) of them.
   `select.py` adds select rates, and `years.py` joins the tables of several years.

`words.py` knows what publishers' words mean, in several languages.
"""

from simulator.inputs.tables.sources import Sources

__all__ = ["Sources"]
