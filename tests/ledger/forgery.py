"""Edits of a stored run, as a careless or a dishonest hand would make them."""

import json
import sqlite3
from contextlib import closing
from decimal import Decimal
from functools import cache

from eth_account import Account

from ledger.auditing.audit import gather, run_checks
from ledger.auditing.checks import CHECKS
from ledger.chains.chain import Sender
from ledger.chains.embedded import Embedded, decode_transaction
from ledger.chains.journal import Line, parse_line
from ledger.chains.keys import development_account
from ledger.manifest import read_manifest
from ledger.side_files import file_hashes, signed


@cache
def replayed(folder):
    """An honest run's replay, which all tests of its other files can share."""
    evidence = gather(folder)
    run_checks(CHECKS[evidence.format.number][:1], evidence)
    return evidence.replayed


def findings_beside(replay, folder, first="head"):
    """What the checks from the one named `first` on find in a folder, given this replay."""
    evidence = gather(folder)
    evidence.replayed, checks = replay, CHECKS[evidence.format.number]
    return run_checks(checks[[check.name for check in checks].index(first) :], evidence).all()


def objections(result):
    """The checks of an audit that failed or warned."""
    return result.checks.query("result in ('failed', 'warning')").name.tolist()


def sign_manifest(folder):
    """What whoever has the key can do after an edit."""
    stated, sender = read_manifest(folder), Sender(Embedded(), development_account())
    (folder / "run.json").write_text(signed(stated, file_hashes(folder, stated.signed_files), sender).model_dump_json())


def lines(name, change):
    def edit(folder):
        content = (folder / name).read_bytes().splitlines(keepends=True)
        (folder / name).write_bytes(b"".join(change(content)))

    return edit


def swapped(first, second):
    def change(content):
        content[first], content[second] = content[second], content[first]
        return content

    return change


def nudged(content, column, row=2):
    """Adds one to the last digit of a cell."""
    header, cells = (content[n].decode().rstrip("\n").split(",") for n in (0, row))
    cell = cells[header.index(column)]
    if column in ("cohort", "class", "status") or not cell:
        cells[header.index(column)] = cell + "1"
    else:
        cells[header.index(column)] = f"{Decimal(cell) + Decimal(1).scaleb(Decimal(cell).as_tuple().exponent):f}"
    return [*content[:row], ",".join(cells).encode() + b"\n", *content[row + 1 :]]


def manifest(change):
    def edit(folder):
        content = json.loads((folder / "run.json").read_text())
        change(content)
        (folder / "run.json").write_text(json.dumps(content))

    return edit


def sql(script):
    def edit(folder):
        with closing(sqlite3.connect(folder / "register.sqlite")) as database:
            database.executescript(script)

    return edit


def signed_again(number, key=1, **fields):
    """Signs one line of the journal again, with some of its fields changed."""

    def change(content):
        line = parse_line(content[number])
        old = decode_transaction(line.raw)
        new = {"chainId": old.chain_id, "nonce": old.nonce, "gas": old.gas, "data": old.data, "gasPrice": 0}
        new |= {"to": bytes.fromhex(old.to[2:])} if old.to else {}
        new |= {name: value(new[name]) if callable(value) else value for name, value in fields.items()}
        raw = bytes(Account.sign_transaction(new, development_account(key).key).raw_transaction)
        return [*content[:number], line._replace(raw=raw).encode(), *content[number + 1 :]]

    return lines("ledger.jsonl", change)


def replaced(name, make):
    def edit(folder):
        (folder / name).rename(folder.parent / "outside")
        make(folder / name)

    return edit


def other_contract(folder):
    from ledger.chains.build import current_build

    raw = Sender(Embedded(), development_account()).sign(None, current_build("Token").bytecode + bytes(480))
    lines("ledger.jsonl", lambda content: [Line("deploy", 2025, raw, 1).encode(), *content[1:]])(folder)


def _values(node, path=()):
    if isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _values(child, (*path, key))
    yield path, node


def _others(value):
    if isinstance(value, list):
        return [value[:-1], value + value[-1:]] if value else []
    if isinstance(value, str):
        return [value[:-1] + ("1" if value[-1:] != "1" else "2"), None]
    return [value + 1, -1, 2**300] if isinstance(value, int) else [[]]


def every_change(document):
    """Copies of a JSON document, in each of which one value is another."""
    text = json.dumps(document)
    for path, value in list(_values(document))[:-1]:
        for other in _others(value):
            forged = node = json.loads(text)
            for key in path[:-1]:
                node = node[key]
            node[path[-1]] = other
            yield forged
