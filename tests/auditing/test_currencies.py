"""Letters are audited in whatever currency they were written."""

import pytest

from simulator import OperatedPool, audit, letters
from tests.operation.story import settle
from tests.pools import cohort, scenario


@pytest.mark.parametrize("currency", ["EUR", "€"])
def test_an_english_letter_with_a_currency_passes_and_a_changed_sign_does_not(tmp_path, currency):
    pool = OperatedPool.start(scenario(cohort("old", table="sult", members=2, capital=100_000)), tmp_path / "pool")
    settle(pool, 0.01)
    sent = tmp_path / "sent"
    letters(pool, sent, language="en", currency=currency)
    assert audit(pool, letters=sent).passed

    page = sent / "old-1.html"
    page.write_text(page.read_text("utf-8").replace(f"+{currency}", f"\u2212{currency}"), "utf-8")
    assert audit(pool, letters=sent).findings.file.tolist() == [page.name]
