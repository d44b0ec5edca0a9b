"""A finished run or study, read from its folder."""

from simulator.output.results.run_folder import DELETION, EVENTS, FAIRNESS, PREMIUMS, REPORT, Run, open_run

__all__ = ["DELETION", "EVENTS", "FAIRNESS", "PREMIUMS", "REPORT", "Run", "open_run"]
