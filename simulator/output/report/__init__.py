"""The pages of runs and studies, and the workbook of their tables."""

from simulator.output.report.run_report import run_page
from simulator.output.report.study_report import study_page
from simulator.output.report.workbook import export

__all__ = ["export", "run_page", "study_page"]
