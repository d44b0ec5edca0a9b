"""Reads a finished folder, and works out the figures that several pages show. Start with run_folder.py.

run_folder.py, study_folder.py and comparison_folder.py give a folder's tables, with the help of reading.py and
format_one.py. periods.py, cohorts.py and causes.py arrange a run's rows, and study_members.py a study's. cuts.py says
what a cut is, typical.py who a typical member is, and verdicts.py when one design is better than another.
"""

from simulator.output.results.run_folder import DELETION, EVENTS, FAIRNESS, PREMIUMS, REPORT, RunFolder

__all__ = ["DELETION", "EVENTS", "FAIRNESS", "PREMIUMS", "REPORT", "RunFolder"]
