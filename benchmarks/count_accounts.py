"""Prints a scenario's cohorts, and the accounts that a study of it has open in its first period."""

import sys

from simulator import load_scenario
from simulator.drivers.studies.engine import PathSimulator

if __name__ == "__main__":
    scenario = load_scenario(sys.argv[1])
    first_period = next(PathSimulator(scenario).steps(range(1)))
    print(len(scenario.cohorts), len(first_period.accounts))
