"""Runs a scenario into a folder: results, register and ledger."""

from simulator.runs.driver import run

__all__ = ["run"]
