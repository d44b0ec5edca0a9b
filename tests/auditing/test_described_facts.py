"""A new kind of fact with an amount is audited from its two descriptions alone.

The kind is added in a process of its own, so that nothing derived from it reaches another test. There `decline`
is described anew, as money that buys units.
"""

import json
import subprocess
import sys
from pathlib import Path

import pytest

_PROGRAM = """
import json, sys
from pathlib import Path

from ledger.model import kinds

earlier = dict(kinds.KINDS)
kinds.KINDS.clear()
for name, kind in earlier.items():
    kinds.KINDS[name] = kind
    if name == "entry":
        kinds.KINDS["top_up"] = kinds.Kind(
            code=99,
            direction=1,
            leads=earlier["premium"].leads,
            units=kinds.Units.ANY,
            price=kinds.Price.PURCHASE,
            at_opening=True,
            figure=kinds.Figure.PAID_IN,
            column="paid_in",
            event="top_up",
        )

from simulator.scenario import facts

facts.KINDS[facts.Event.DECLINE] = facts.FactKind(
    noun="top-up",
    timing=facts.Timing.OPENING,
    repeats=facts.Repeats.FREELY,
    effect=facts.Effect.BUYS_UNITS,
    amount=facts.Amount.POSITIVE,
    meaning="is brought in",
    entry="top_up",
)

from tests.pools import cohort, scenario
from tontine import audit, run

folder = Path(sys.argv[1])


def with_history(*rows):
    history = folder / "history.csv"
    history.write_text("\\n".join(["member,event,year,amount", *rows]))
    return scenario(cohort(members=3), years=2, pool={"history": str(history)})


def findings(*rows):
    found = audit(folder / "run", scenario=with_history(*rows)).findings
    return found[["check", "expected", "found"]].values.tolist()


run(with_history("a-1,decline,2026,300"), folder / "run")
honest = findings("a-1,decline,2026,300")
other_money = findings("a-1,decline,2026,200", "a-2,decline,2026,5")
print(json.dumps([honest, other_money, findings()]))
"""


@pytest.mark.slow
def test_a_top_up_passes_an_honest_audit_and_is_held_against_the_auditors_history(tmp_path):
    root = Path(__file__).parents[2]
    done = subprocess.run([sys.executable, "-c", _PROGRAM, tmp_path], cwd=root, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    honest, other_money, without_any = json.loads(done.stdout)
    assert honest == []
    assert other_money == [
        ["top_up of a-1", "200.000000 dated 2026", "300.000000 dated 2026"],
        ["top_up of a-2", "5.000000 dated 2026", "none"],
    ]
    assert without_any == [["top_up of a-1", "none", "300.000000 dated 2026"]]
