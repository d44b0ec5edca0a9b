from simulator.output.comparison import Comparison as Comparison  # OLD-NAME
from simulator.output.comparison import open_comparison as open_comparison  # OLD-NAME
