# OLD-NAME
from simulator.drivers.recorder import Recorder as Recorder
from simulator.drivers.recorder import ledger_facts as ledger_facts
from simulator.drivers.settled_period import register_entries as register_entries
