"""Runs a scenario into a folder: results, register and ledger."""

from simulator.drivers.runs.driver import run

__all__ = ["run"]
