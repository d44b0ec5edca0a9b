"""The pages of runs and studies, and the workbook of their tables."""

from simulator.report.run_report import run_page
from simulator.report.study_report import study_page
from simulator.report.workbook import export

__all__ = ["export", "run_page", "study_page"]
