"""Compile contracts into ledger/builds: `python -m contracts.build [NAME ...]`.

The newest build of each contract is overwritten. A build that has been released must stay, since stored runs are
audited against it: copy it to the next number first, and this script then writes the copy.
"""

import json
import sys
from pathlib import Path
from typing import Any

import vyper
from vyper.compiler.input_bundle import FilesystemInputBundle
from vyper.compiler.settings import OptimizationLevel, Settings

from ledger.chains.build import build_files
from ledger.model.records import Rule

SOURCES = Path(__file__).parent
BUILDS = SOURCES.parent / "ledger" / "builds"
DISPATCH = SOURCES / "rules" / "dispatch.vy"
_DISPATCH = """\
# pragma version ==0.4.3
\"""
@title The sharing rule that a number stands for
@notice contracts/build.py writes this file from the list of rules. The corridor's savers share by the
        super-collective rule.
\"""

{imports}

CORRIDOR: constant(uint256) = {corridor}
RULES: constant(uint256) = {count}


@internal
@pure
def weight(rule: uint256, stake: stakes.Stake) -> uint256:
{weights}


@internal
@pure
def the_dead_inherit(rule: uint256) -> bool:
{heirs}
"""


def deployable() -> list[str]:
    """The contracts that ship. Modules, which only exist inside a contract, have lower-case names."""
    return sorted(path.stem for path in SOURCES.glob("*.vy") if path.stem[0].isupper())


def dispatch() -> str:
    """The source of the module that calls a rule by its number, which Vyper cannot do by itself."""
    others = {rule.value: rule.name.lower() for rule in Rule if rule not in (Rule.SUPER_COLLECTIVE, Rule.CORRIDOR)}

    def cases(member: str) -> str:
        lines = [f"        if rule == {number}:\n            return {name}.{member}" for number, name in others.items()]
        lines = [f"    if rule != {Rule.SUPER_COLLECTIVE.value}:", *lines]
        return "\n".join([*lines, f"    return super_collective.{member}"])

    return _DISPATCH.format(
        imports="\n".join(f"from . import {name}" for name in sorted([*others.values(), "stakes", "super_collective"])),
        corridor=Rule.CORRIDOR.value,
        count=len(Rule),
        weights=cases("weight(stake)"),
        heirs=cases("THE_DEAD_INHERIT"),
    )


def compile_file(source: Path) -> dict[str, Any]:
    """The ABI and the code of a contract. Metadata is left out, so that rewording a comment changes no byte."""
    bundle = FilesystemInputBundle([source.parent, SOURCES.parent])
    output = vyper.compile_from_file_input(
        bundle.load_file(source.name),
        input_bundle=bundle,
        settings=Settings(optimize=OptimizationLevel.GAS, evm_version="cancun"),
        output_formats=["abi", "bytecode", "bytecode_runtime"],
        no_bytecode_metadata=True,
    )
    return {"compiler": f"vyper {vyper.__version__}", **output}


def main(names: list[str]) -> None:
    DISPATCH.write_text(dispatch())
    for name in names or deployable():
        target = [BUILDS / f"{name}-1.json", *build_files(name)][-1]
        target.write_text(json.dumps(compile_file(SOURCES / f"{name}.vy"), indent=1) + "\n")
        print("wrote", target.name)


if __name__ == "__main__":
    main(sys.argv[1:])
