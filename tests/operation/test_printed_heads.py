"""Each head that a command prints fixes the opening that follows, down to who is in it."""

import shutil

import pytest

from ledger.register.writer import Register
from simulator.drivers.operation import recording
from tests.operation import story
from tontine import OperatedPool, audit

MEMBERS = "anna,70,f,200000,,,,,,,\nberta,70,f,150000,,,,,,,\n"
ENTRANT = "member,age,sex,capital\n{},70,f,50000"


@pytest.fixture(autouse=True)
def _same_salts(monkeypatch):
    """An operator who forges can reuse the salts, so random ones must not be what tells two heads apart."""
    monkeypatch.setattr(recording, "Register", lambda path, _, format: Register(path, 1, format))


def test_the_first_head_binds_the_members(tmp_path):
    heads = []
    for number, members in enumerate([MEMBERS, MEMBERS, MEMBERS.replace("berta", "clara")]):
        pool = OperatedPool.start(story.keys(tmp_path, 4, members), tmp_path / str(number))
        heads.append(pool.status()["head"][0])
    assert heads[0] == heads[1] != heads[2]


def test_a_settlement_cannot_be_done_again_with_another_entrant_under_its_head(tmp_path):
    honest = OperatedPool.start(story.keys(tmp_path, 4, MEMBERS), tmp_path / "honest")
    forged = OperatedPool(shutil.copytree(honest.folder, tmp_path / "forged"))
    published = story.settle(honest, 0.01, members=ENTRANT.format("clara"))["head"][0]
    story.settle(forged, 0.01, members=ENTRANT.format("friend"))
    for pool in (honest, forged):
        story.settle(pool, "15%")
    assert audit(honest, earlier_head=published).passed
    assert audit(forged).passed
    assert not audit(forged, earlier_head=published).passed
