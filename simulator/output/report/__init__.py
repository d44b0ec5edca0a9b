"""The pages of runs and studies, their charts, and the workbook of their tables. Start with run_report.py.

A page is a list of sections (page.py), and each file of subjects/ makes one. A section holds its charts as plain data
(chart.py), which svg.py draws for the page and figure.py with matplotlib, both on the axes of scale.py. steps.py gives
a run's time axis, and views.py picks whom a study's charts follow. valuations.py has the valuation commands' charts.
workbook.py is not imported here, as it loads pandas, which an audit does not need.
"""

from simulator.output.report.run_report import run_page
from simulator.output.report.study_report import study_page

__all__ = ["run_page", "study_page"]
