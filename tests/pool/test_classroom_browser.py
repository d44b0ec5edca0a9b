"""A whole lesson in Chromium. It leaves screenshots in the test's folder, which pytest's --basetemp can name."""

import pytest

from simulator.demonstration import demo_web
from tests.pool.classroom import Client, Screen
from tests.report.browser import CHROMIUM, chromium

pytestmark = [pytest.mark.slow, pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")]

MARKUP = "<img src=x>"
STUDENTS = {"Mia": (88, 60_000), "Zoë": (88, 50_000), MARKUP: (92, 30_000)}


def figure(text):
    return float(text.replace(",", "").replace("−", "-"))


def test_a_lesson_with_three_students(tmp_path, monkeypatch):
    monkeypatch.setattr("simulator.demonstration.classroom.server.SECONDS_A_YEAR", 0.2)
    with demo_web(port=0) as room, chromium(tmp_path / "profile") as browser:
        projector = Screen(browser, room.lecturer_url, 1280, 720)
        link = projector.text("#lobby .link", "/join/")
        assert projector.until("document.querySelector('#lobby img').naturalWidth")
        assert projector.value("location.pathname") == "/"

        mia, zoe, third = phones = [Screen(browser, link, 375, 740) for _ in STUDENTS]
        for phone, (name, (age, tokens)) in zip(phones, STUDENTS.items(), strict=True):
            for field, text in {"#name": name, "#age": age, "#tokens": tokens}.items():
                phone.type(field, text)
            phone.picture(tmp_path / "phone-entry.png")
            phone.click("#join")
            assert phone.text("#title", name) == name
        projector.text("#members", MARKUP)
        assert projector.text("#capital") == "140,000"
        projector.picture(tmp_path / "lobby.png")

        projector.click("#step")
        pension = mia.text("#claim", "Claim ").removeprefix("Claim ")
        projector.click("#step", count=2)  # must not move a year
        mia.picture(tmp_path / "phone-account.png")
        mia.click("#claim")
        projector.text("#paid", pension)
        projector.text("#blocks li", "Pool.claim(Mia, Mia)")
        zoe.choose("#heirs", MARKUP)
        zoe.click("#heir")
        assert zoe.text("#heir-now", MARKUP) == MARKUP

        assert projector.text("#year") == "2025"
        assert mia.value("(scrollTo(0, 1000), scrollY)") > 0
        projector.choose("#victim", "Mia")
        reasons = {
            "take": "not your account",
            "twice": "too early",
            "rewrite": "not the next",
            "dead": "not an attestor",
        }
        for cheat, reason in reasons.items():
            projector.click(f"[data-cheat={cheat}]")
            projector.text("#attempts .refused", reason)
            projector.picture(tmp_path / f"cheat-{cheat}.png")
            projector.click("#dismiss")
        projector.text("#pending", "Mia must refute")
        projector.picture(tmp_path / "reported.png")
        mia.text("#danger")
        assert mia.value("scrollY") == 0
        mia.picture(tmp_path / "phone-reported.png")
        mia.click("#refute")
        mia.text("#standing", "alive")
        mia.click("#attestors button")
        projector.text("#attestors", "% against")
        zoe.text("#attestors", "% against")  # The first vote redraws her buttons, which could swallow a click.
        zoe.click("#attestors button")
        projector.text("#attestors", "Attestor 4")

        projector.click("#step")
        projector.text("#flow-note", "in 2025")
        lecturer = Client(room.lecturer_url)
        while not lecturer.state()["flow"]["dead"]:
            lecturer.do("step")
        projector.until("document.querySelector('#flow .ribbon') !== null")
        projector.picture(tmp_path / "running.png")
        projector.click("#play")
        projector.text("#why", "got most")
        projector.picture(tmp_path / "ending.png")

        paid_in, gain, by_members, by_heirs, rounding, left, missing = (
            figure(text)
            for text in projector.value("[...document.querySelectorAll('#account dd')].map((e) => e.innerText)")
        )
        assert (paid_in, left, missing) == (140_000, 0, 0) and abs(rounding) < 1e-3
        for phone in phones:
            phone.text("#standing", "You are number")
        got = sum(figure(phone.text("#headline")) for phone in phones)
        assert got == pytest.approx(paid_in + gain, abs=2) == -by_members - by_heirs
        assert third.text("#figures", "Received as an heir").split()[-1] == zoe.text("#headline")  # she claimed nothing
        third.picture(tmp_path / "phone-ending.png")

        for screen, width in [(projector, 1280), *((phone, 375) for phone in phones)]:
            assert screen.value("[faults, document.documentElement.scrollWidth]") == [[], width]
            assert screen.value("document.querySelectorAll('img[src=x]').length") == 0
        assert projector.value("document.documentElement.scrollHeight") == 720


FIRST_NAMES = "Amara Ben Chiara Dmitri Elif Farid Grace Hannah Ibrahim Jonas Katharina Luis Maximilian Noor Oskar"
SIXTY = [f"{name} {initial}".strip() for initial in ("", "B.", "M.", "W.") for name in FIRST_NAMES.split()]
SIXTY[7] = "Alexandra Wiśniewska"
NAMES_AS_SHOWN = """[...document.querySelectorAll('#members bdi')].map((name) => {
  const text = document.createRange();
  text.selectNodeContents(name);
  const [inner, row] = [text.getBoundingClientRect(), name.parentNode.getBoundingClientRect()];
  const isWhole = inner.right <= row.right && inner.bottom <= row.bottom + 1 && row.bottom < innerHeight;
  return [name.textContent, isWhole, parseFloat(getComputedStyle(name).fontSize) / innerHeight];
})"""


def test_sixty_names_are_whole_and_a_fortieth_of_the_screen_high(tmp_path):
    with demo_web(port=0) as room, chromium(tmp_path / "profile") as browser:
        for number, name in enumerate(SIXTY):
            Client(room.student_url).do("join", name=name, age=75 + number % 21, tokens=100_000 - 1650 * number)
        lecturer = Client(room.lecturer_url)
        projector = Screen(browser, room.lecturer_url, 1280, 720)

        def look(phase):
            projector.until(f"document.body.dataset.phase === '{phase}'")
            projector.picture(tmp_path / f"sixty-{phase}.png")
            names, whole, heights = zip(*projector.value(NAMES_AS_SHOWN), strict=True)
            assert sorted(names) == sorted(SIXTY) and all(whole) and min(heights) >= 1 / 40
            assert projector.value("[faults, document.documentElement.scrollHeight]") == [[], 720]

        look("lobby")
        for _ in range(6):
            lecturer.do("step")
        projector.text("#year", "2030")
        look("running")
        while lecturer.state()["phase"] != "ended":
            lecturer.do("step")
        look("ended")
        projector.text("#falling", "Why the last pensions fall")
