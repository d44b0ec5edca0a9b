"""Every guard fires, and breaking any one of them makes its test fail.

One compilation holds all the mutants: the n-th `assert` is rewritten to let everything through where the gas price
is n, which the pool never reads. The lock against re-entry is no `assert`, and is taken out separately.
"""

import re
import shutil
from functools import partial
from itertools import count

import pytest

from contracts.build import SOURCES, compile_file
from ledger.chains.build import Build
from tests.pool.guards import CASES
from tests.pool.world import ANN, BOB, FIRST, MARKET, World, refused

FILES = [SOURCES / "Pool.vy", *sorted(path for path in SOURCES.glob("pool/*.vy") if path.stem != "erc20")]
GUARD = re.compile(r'^( +assert )(.+), "(pool: .+)"$', re.MULTILINE)
REASONS = [guard[3] for path in FILES for guard in GUARD.finditer(path.read_text())]
# Without these, the call is still refused by a later guard, but for a reason that would mislead.
BACKED_UP = {"pool: payment failed", "pool: approval failed"}


def mutated(folder, change):
    shutil.copytree(SOURCES, folder, dirs_exist_ok=True)
    for path in FILES:
        (folder / path.relative_to(SOURCES)).write_text(change(path.read_text()))
    return Build("mutant", compile_file(folder / "Pool.vy"))


@pytest.fixture(scope="module")
def mutants(tmp_path_factory):
    numbers = count(1)

    def break_guard(guard):
        return f'{guard[1]}({guard[2]}) or tx.gasprice == {next(numbers)}, "{guard[3]}"'

    with pytest.MonkeyPatch.context() as patch:  # the switches make the contract too large for a real chain
        patch.setattr("eth.vm.forks.spurious_dragon.computation.EIP170_CODE_SIZE_LIMIT", 2**15)
        yield mutated(tmp_path_factory.mktemp("mutants"), partial(GUARD.sub, break_guard))


def test_each_guard_in_the_sources_has_its_own_reason_and_a_case():
    statements = sum(len(re.findall(r"^\s*(assert|raise|raw_revert)\b", p.read_text(), re.MULTILINE)) for p in FILES)
    assert statements == len(REASONS)
    assert sorted(REASONS) == sorted(CASES)


@pytest.mark.parametrize("reason", REASONS)
def test_guard_fires(reason, world=World):
    call = CASES[reason](world)
    with refused(reason):
        call()


@pytest.mark.mutation
@pytest.mark.parametrize("reason", REASONS)
def test_breaking_the_guard_fails_its_test(reason, mutants):
    broken = partial(World, mutants, REASONS.index(reason) + 1)
    kind, message = (AssertionError, None) if reason in BACKED_UP else (pytest.fail.Exception, "DID NOT RAISE")
    with pytest.raises(kind, match=message):
        test_guard_fires(reason, broken)


@pytest.mark.mutation
def test_a_mutant_keeps_its_other_guards(mutants):
    test_guard_fires("pool: too old", partial(World, mutants, REASONS.index("pool: too young") + 1))


def test_token_cannot_reenter(build=None):
    w = World(build).open(ANN)
    w.agree()
    w.evm.wait_until(w.terms.settles(FIRST))
    w.fund(BOB, 1000)
    w.token.set_hook(MARKET, w.pool.address, w.pool.build.calldata("settle"))
    w.pool.join(BOB, FIRST - 96, ANN, 1000, 0)
    assert (w.token.reentries(), w.pool.year()) == (0, FIRST)


@pytest.mark.mutation
def test_removing_the_lock_fails_its_test(tmp_path):
    unlocked = mutated(tmp_path, lambda source: source.replace("# pragma nonreentrancy on\n", ""))
    with pytest.raises(AssertionError):
        test_token_cannot_reenter(unlocked)
