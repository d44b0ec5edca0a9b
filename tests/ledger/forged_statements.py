"""Ways to spoil a statement. Each yields pairs of a file's bytes and the head that it is checked against."""

import json
from collections import defaultdict
from contextlib import suppress
from copy import deepcopy
from unittest.mock import patch

from ledger.errors import CheckError
from ledger.formats.codec.head import closed_head
from ledger.hashing import from_hex, to_hex
from ledger.merkle import Tree
from ledger.model.entries import AccountFigures, figures_leaf
from ledger.model.periods import Period
from ledger.statements import rows
from ledger.statements.checking import head_after
from ledger.statements.document import Statement
from tests.ledger.forgery import every_change

LISTS = ("entries", "accounts", "periods", "rows")


def case(document):
    return json.dumps(document).encode(), document["head"]


def changed_values(document):
    """Each value is changed in turn."""
    for forged in every_change(document):
        yield json.dumps(forged).encode(), document["head"]


def changed_shapes(document):
    """Each item of a list is dropped or repeated, each key is dropped, and strange keys are added."""
    for name in LISTS:
        items = document[name]
        yield case({**document, name: []})
        yield case({**document, name: items[::-1]})
        for place, item in enumerate(items):
            fewer = [{key: value for key, value in item.items() if key != gone} for gone in item]
            more = [{**item, key: None} for key in ("bonus", "__proto__", "constructor")]
            for instead in ([], [item, item], *([other] for other in fewer + more)):
                yield case({**document, name: [*items[:place], *instead, *items[place + 1 :]]})
    *earlier, last = document["periods"]
    yield case({**document, "periods": [*earlier, {**last, "digest": document["head"]}]})
    for gone in document:
        yield json.dumps({key: document[key] for key in document.keys() - {gone}}).encode(), document["head"]


def odd_texts(document):
    """JSON that readers disagree on, and some that is only unusual."""
    text = json.dumps(document)
    entry = document["entries"][0]
    spellings = {
        '"number": 1': ["1.0", "1e0", "01", "+1", "true", '"1"', "NaN", "-1", "1 ", 2**53 + 1, 2**256 + 1],
        f'"cohort": {entry["cohort"]}': [f"-{entry['cohort']}", entry["cohort"] - 2**256],
        f'"units": "{entry["units"]}"': [
            entry["units"],
            *(json.dumps(form.format(entry["units"])) for form in ("0{}", " {}", "{}\n", "+{}", "{}.0")),
            f'"{int(entry["units"]):#x}"',
        ],
        '"kind": "entry"': ['"constructor"', '"\\u0065ntry"', '"entry\n"', "'entry'"],
        f'"format": {document["format"]}': [0, 1, 2, 3, 4, "3.0", '"3"'],
    }
    texts = [text + "x", text + text, text[:-1], text[:-1] + ",}", "", "[]", "null", "[" * 5000, f"\n\t{text}\r\n"]
    texts += [text.replace(":", "", 1), text.replace(",", "", 1)]
    texts += ["\ufeff" + text, "\ufeff\ufeff" + text, "\xa0" + text]
    texts += [text.replace("\\ufffd", "\\ud800"), text.replace('"member"', '"m\\u0065mber": "x", "member"')]
    for pair, others in spellings.items():
        key, _ = pair.split(": ")
        texts += [text.replace(pair, f"{key}: {other}", 1) for other in others]
        texts.append(text.replace(pair, f"{pair}, {pair}", 1))
    for content in [*map(str.encode, texts), text.encode("utf-16"), text.encode().replace(b"\\ufffd", b"\xff")]:
        yield content, document["head"]


def false_books(document):
    """The operator commits to false entries, so that each proof and the head are right."""
    entries = document["entries"]
    for place, entry in enumerate(entries):
        others = [{**entry, key: entry[key] + 1} for key in ("number", "cohort")]
        for key in ("units", "amount"):
            value = int(entry[key])
            others += [{**entry, key: str(other)} for other in (value + 1, value + 3, value + 5, value * 9 // 10)]
        for instead in ([], *([other] for other in others)):
            if instead or len(entries) > 1:
                yield case(committed({**document, "entries": [*entries[:place], *instead, *entries[place + 1 :]]}))


def false_figures(document):
    """The operator commits to other figures of the accounts: each in turn is 0, negative, or much larger."""
    for field in AccountFigures._fields[AccountFigures._fields.index("units") :]:
        for times in (0, -1, 10**9 + 7):
            accounts = []
            for proved in document["accounts"]:
                figures = AccountFigures(*json.loads(proved["figures"]))
                value = getattr(figures, field)
                other = figures._replace(**{field: value and value * times})
                accounts.append({**proved, "figures": other.text(len(other))})
            yield case(committed({**document, "accounts": accounts}))


def committed(document):
    """A copy with new roots, proofs and head, and with the rows that its entries give if no price is checked."""
    document = deepcopy(document)
    statement = Statement.model_validate(document)
    entries = [proved.entry(statement.member) for proved in statement.entries]
    accounts = [AccountFigures(*json.loads(proved.figures)) for proved in statement.accounts]
    leaves = defaultdict(list)
    for entry, proved in zip(entries, document["entries"], strict=True):
        leaves[entry.when].append((entry.leaf(), proved))
    for account, proved in zip(accounts, document["accounts"], strict=True):
        leaves[account.when].append((figures_leaf(proved["figures"]), proved))

    first = Period(*min(entry.when for entry in entries), statement.periods_per_year)
    periods = [first.after(later) for later in range(len(statement.periods))]
    for period, link in zip(periods, document["periods"], strict=True):
        tree = Tree(leaf for leaf, _ in leaves[period.when])
        for leaf, proved in leaves[period.when]:
            proved["proof"] = list(map(to_hex, tree.proof(leaf)))
        for holder in (link, link.get("opening", {})):
            if "root" in holder:
                holder["root"] = to_hex(tree.root)
    head = from_hex(statement.previous_head)
    for period, link in zip(periods, Statement.model_validate(document).periods, strict=True):
        head = head_after(head, period.serial, link)
    document["head"] = to_hex(closed_head(head, from_hex(statement.seal)) if statement.seal else head)

    known = {(account.when, account.account): account for account in accounts}
    ending = rows.ending_of(statement.periods[-1], statement.seal)
    with patch.object(rows, "check_price"), suppress(CheckError, LookupError, ValueError):
        made = rows.member_rows(
            entries,
            lambda period, account: known[period.when, account],
            periods[-1],
            format=statement.format,
            ending=ending,
        )
        document["rows"] = [row.model_dump(exclude_unset=True) for row in made]
    return document
