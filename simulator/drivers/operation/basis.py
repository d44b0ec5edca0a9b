from simulator.drivers.operation.assumptions import amend as amend  # OLD-NAME
