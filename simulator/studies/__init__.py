"""Many paths of a scenario, summarised."""

from simulator.studies.driver import study
from simulator.studies.paths import path_scenario

__all__ = ["path_scenario", "study"]
