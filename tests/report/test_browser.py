"""The pages as Chromium lays them out."""

import pytest

from tests.report.browser import CHROMIUM, chromium
from tests.report.pools import AWKWARD

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")

PHONE, PAPER, DESKTOP = 320, 673, 1280  # A4 less the page's margins is 673 pixels wide
PAGES = [
    *(("runs", name) for name in ("many", "names", "options", "corridor", "huge", "unfair", "one-year", "ways-out")),
    *(("studies", name) for name in ("names", "corridor", "one-member")),
]
FAULTS = """(() => {
  const faults = [], box = element => element.getBoundingClientRect(), root = document.documentElement;
  if (root.scrollWidth > root.clientWidth) faults.push("the page scrolls sideways");
  for (const figure of document.querySelectorAll("figure")) {
    const labels = [...figure.querySelectorAll("h3, text, .unit, bdi, span, figcaption")];
    labels.forEach((label, place) => {
      const a = box(label);
      if (a.left < 0 || a.right > root.clientWidth) faults.push(`${label.textContent} is cut off`);
      if (a.height < 9) faults.push(`${label.textContent} is too small`);
      for (const other of labels.slice(0, place)) {
        const b = box(other);
        if (a.left < b.right - 1 && b.left < a.right - 1 && a.top < b.bottom - 1 && b.top < a.bottom - 1)
          faults.push(`${label.textContent} overlaps ${other.textContent}`);
      }
    });
  }
  return faults;
})()"""


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as tab:
        yield tab


@pytest.mark.parametrize(("kind", "name"), PAGES)
def test_nothing_overflows_or_overlaps_and_nothing_is_fetched(request, tab, kind, name):
    path = request.getfixturevalue(kind)(name).folder / "report.html"
    for width in (PHONE, DESKTOP):
        tab.open(path, width)
        assert tab.value("document.querySelectorAll('figure').length") >= 2
        assert tab.value(FAULTS) == [], f"{width} pixels wide"
        asked = {event["request"]["url"] for event in tab.heard("Network.requestWillBeSent")}
        assert asked - {"data:,"} == {path.as_uri()}
        assert tab.heard("Log.entryAdded") == []


def test_the_check_of_the_layout_sees_faults(tab, runs):
    tab.open(runs("many").folder / "report.html", PHONE)
    tab.value("document.body.style.width = '60rem'; document.querySelector('.plot > svg').style.height = '1rem'")
    assert {fault.split()[-1] for fault in tab.value(FAULTS)} >= {"sideways", "off", "0"}


@pytest.mark.parametrize("name", ["many", "names"])
def test_print_shows_whole_tables_and_hashes(tab, runs, name):
    tab.open(runs(name).folder / "report.html", PAPER)
    tab.call("Emulation.setEmulatedMedia", media="print")
    try:
        assert tab.value(FAULTS) == []
        clipped = "[...document.querySelectorAll('.table, summary code')].map(e => e.scrollWidth > e.clientWidth)"
        assert set(tab.value(clipped)) == {False}
    finally:
        tab.call("Emulation.setEmulatedMedia", media="")


def test_names_stay_text(tab, runs):
    tab.open(runs("names").folder / "report.html", DESKTOP)
    assert set(AWKWARD[:6]) <= set(tab.value("[...document.querySelectorAll('bdi')].map(e => e.innerText)"))
    assert "(=<b>a</b>)" in tab.value("document.querySelector('#pensions table').innerText")
    assert tab.value("document.querySelectorAll('img, bdi *, .answer p *').length") == 0
