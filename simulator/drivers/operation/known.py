from simulator.drivers.operation.known_members import Past as Past  # OLD-NAME
