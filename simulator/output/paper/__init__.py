"""The board paper: a comparison's results for readers who are not actuaries. Start with document.py.

findings.py decides what the figures show beyond their errors. voice.py names the designs. The other files each put one
subject into words, pictures and the tables of grids.py, and paper.html sets them. The texts are in `output.words`.
"""

from simulator.output.paper.document import page, summary

__all__ = ["page", "summary"]
