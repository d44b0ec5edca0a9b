"""Many paths of a scenario, summarised."""

from simulator.drivers.studies.driver import study
from simulator.drivers.studies.paths import path_scenario

__all__ = ["path_scenario", "study"]
