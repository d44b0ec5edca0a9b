"""The lesson over HTTP. Actions wait for one thread, the lecturer's first, and pages read the last one's view."""

import asyncio
import io
import logging
import secrets
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import segno
from aiohttp import web

from ledger.chains.chain import Reverted
from simulator.demonstration.classroom.cheats import cheat, retract
from simulator.demonstration.classroom.gate import LARGEST_BODY, gate, refuse
from simulator.demonstration.classroom.lesson import Lesson
from simulator.demonstration.classroom.views import student_view, whole_view
from simulator.demonstration.classroom.worker import Worker
from simulator.errors import InputError, TontineError

SECONDS_A_YEAR = 3.0
"""How long each year stays on the projector while the lesson plays by itself."""
_PAGES = Path(__file__).with_name("pages")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_CODE_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"
_Answer = tuple[int, dict[str, Any]]
"""An HTTP status, and what goes with it."""
_log = logging.getLogger(__name__)


class Server:
    """Knows a student by a cookie that scripts cannot read, and the lecturer by another."""

    def __init__(self, lesson: Lesson, host: str, port: int) -> None:
        self._lesson = lesson
        self._worker: Worker[_Answer] = Worker()
        self._view = whole_view(lesson)
        self._files = {path.name: path.read_bytes() for path in _PAGES.iterdir() if path.suffix in _TYPES}
        self._secret = secrets.token_urlsafe(24)
        self._code = "".join(secrets.choice(_CODE_LETTERS) for _ in range(6))
        self._seat_cookie = f"seat-{port}"
        self._lecturer_cookie = f"lecturer-{port}"
        self._playing: asyncio.Task[None] | None = None
        self._trouble: str | None = None

        suffix = "" if port == 80 else f":{port}"
        name = f"[{host}]" if ":" in host else host.lower()
        self.lecturer_url = f"http://{name}{suffix}/lecturer/{self._secret}"
        self.student_url = f"http://{name}{suffix}/join/{self._code}"
        hosts = {name + suffix, f"localhost{suffix}"}
        self.app = web.Application(middlewares=[gate(hosts, self._known_caller)], client_max_size=LARGEST_BODY)
        self.app.add_routes(
            [
                web.get("/", self._lecturer_page),
                web.get("/lecturer/{secret}", self._sign_in),
                web.get("/state", self._lecturer_state),
                web.get("/qr.svg", self._qr_code),
                web.post("/do/{action}", self._lecturer_action),
                web.get("/join/{code}", self._student_page),
                web.get("/join/{code}/state", self._student_state),
                web.post("/join/{code}/do/{action}", self._student_action),
                web.get("/pages/{name}", self._asset),
            ]
        )

    def close(self) -> None:
        """Let the action in hand finish, and drop those that wait."""
        self._worker.close()

    # Who is asking

    def _is_lecturer(self, request: web.Request) -> bool:
        return _same(request.cookies.get(self._lecturer_cookie, ""), self._secret)

    def _known_caller(self, request: web.Request) -> str | None:
        """Return the secret of the student or the lecturer who asks, or None for a newcomer."""
        seat = request.cookies.get(self._seat_cookie, "")
        if seat in self._lesson.students:
            return seat
        return self._secret if self._is_lecturer(request) else None

    def _need_lecturer(self, request: web.Request) -> None:
        if not self._is_lecturer(request):
            raise web.HTTPForbidden(
                text="Only the lecturer can do this, with the link from the terminal. Students scan the QR code."
            )

    def _seat(self, request: web.Request) -> str:
        """Check the code in a student's link, and return the secret in their cookie, which may be empty."""
        if not _same(request.match_info["code"].lower(), self._code):
            raise web.HTTPNotFound(text="This is not the link of today's lesson. Scan the QR code again.")
        return request.cookies.get(self._seat_cookie, "")

    # Pages

    def _file(self, name: str) -> web.Response:
        if name not in self._files:
            raise web.HTTPNotFound
        return web.Response(body=self._files[name], content_type=_TYPES[Path(name).suffix], charset="utf-8")

    async def _asset(self, request: web.Request) -> web.Response:
        return self._file(request.match_info["name"])

    async def _sign_in(self, request: web.Request) -> web.Response:
        """Trade the link for a cookie, so that the projector does not show the secret in the address bar."""
        response = web.Response(status=303, headers={"Location": "/"})
        if _same(request.match_info["secret"], self._secret):
            response.set_cookie(self._lecturer_cookie, self._secret, httponly=True, samesite="Lax")
        return response

    async def _lecturer_page(self, request: web.Request) -> web.Response:
        self._need_lecturer(request)
        return self._file("lecturer.html")

    async def _student_page(self, request: web.Request) -> web.Response:
        response = self._file("student.html")
        if not self._seat(request):
            response.set_cookie(
                self._seat_cookie, secrets.token_urlsafe(24), max_age=86_400, httponly=True, samesite="Lax"
            )
        return response

    async def _qr_code(self, request: web.Request) -> web.Response:
        self._need_lecturer(request)
        picture = io.BytesIO()
        segno.make_qr(self.student_url, error="m").save(picture, kind="svg", omitsize=True, light="#fff")
        return web.Response(body=picture.getvalue(), content_type=_TYPES[".svg"])

    async def _lecturer_state(self, request: web.Request) -> web.Response:
        self._need_lecturer(request)
        controls = {"playing": self._playing is not None, "trouble": self._trouble, "link": self.student_url}
        return web.json_response(self._view | controls | self._activity())

    async def _student_state(self, request: web.Request) -> web.Response:
        player = self._lesson.students.get(self._seat(request))
        return web.json_response(student_view(self._view, player.number if player else None) | self._activity())

    def _activity(self) -> dict[str, object]:
        """Return what the worker is doing now, and how many actions wait for it."""
        return {"progress": self._lesson.progress, "waiting": self._worker.waiting}

    # Actions

    async def _student_action(self, request: web.Request) -> web.Response:
        """Carry out a student's action. Who acts follows from the cookie alone: no field can name another member."""
        seat = self._seat(request)
        action = request.match_info["action"]
        lesson = self._lesson
        fields = await _fields(request)
        if not seat:
            return refuse(403, "Your browser did not keep the lesson's cookie. Allow cookies and load the page again.")
        if action == "join":
            join = partial(lesson.join, seat, fields.get("name"), fields.get("age"), fields.get("tokens"))
            return await self._answer(join, urgent=False)
        player = lesson.students.get(seat)
        if player is None:
            return refuse(403, "Join the pool first.")
        actions = {
            "claim": partial(lesson.claim, player),
            "heir": partial(lesson.name_heir, player, fields.get("heir")),
            "refute": partial(lesson.refute, player),
            "vote": partial(lesson.vote, player, fields.get("attestor")),
        }
        # If the next year overtook a refutation, a student who answered in time would lose their capital.
        return await self._answer(actions.get(action), urgent=action == "refute")

    async def _lecturer_action(self, request: web.Request) -> web.Response:
        self._need_lecturer(request)
        action = request.match_info["action"]
        lesson = self._lesson
        fields = await _fields(request)
        self._trouble = None
        if action == "play" and self._playing is None:
            self._playing = asyncio.create_task(self._play())
        elif action == "pause":
            self._playing = None
        if action in ("play", "pause"):
            return web.json_response({"result": None})
        actions: dict[str, Callable[[], object]] = {
            "step": lesson.step,
            "computer": lesson.add_computer_players,
            "retract": partial(retract, lesson),
            "cheat": lambda: [a._asdict() for a in cheat(lesson, fields.get("kind"), fields.get("member"))],
        }
        return await self._answer(actions.get(action), urgent=True)

    async def _play(self) -> None:
        """Step through the years, until the lecturer pauses, a step fails or the pool ends."""
        while self._playing is asyncio.current_task():
            status, answer = await self._queue(self._lesson.step, urgent=True)
            if status != 200 or self._lesson.finished:
                self._playing = None
                self._trouble = answer.get("error")
            await asyncio.sleep(SECONDS_A_YEAR)

    async def _answer(self, action: Callable[[], object] | None, *, urgent: bool) -> web.Response:
        if action is None:
            return refuse(404, "There is no such action.")
        status, answer = await self._queue(action, urgent=urgent)
        return web.json_response(answer, status=status)

    async def _queue(self, action: Callable[[], object], *, urgent: bool) -> _Answer:
        return await asyncio.wrap_future(self._worker.submit(partial(self._carry_out, action), urgent=urgent))

    def _carry_out(self, action: Callable[[], object]) -> _Answer:
        """Act on the worker's thread, and read the chain afterwards however that went.

        No failure gets further than here.
        """
        try:
            try:
                if self._lesson.chronicle.is_behind:
                    self._lesson.chronicle.catch_up()
                return 200, {"result": action()}
            finally:
                self._lesson.chronicle.catch_up()
                self._view = whole_view(self._lesson)
        except Reverted as refusal:
            return 409, {"error": f"The contract refused: {refusal.reason.removeprefix('pool: ')}."}
        except TontineError as error:
            status = 400 if isinstance(error, InputError) else 503
            return status, {"error": str(error)}
        except Exception:  # noqa: BLE001 - a fault of ours must not end the lesson
            _log.exception("An action failed, and the lesson goes on.")
            return 500, {"error": "That did not work, and the lecturer's terminal says why. Try again."}


def _same(given: str, secret: str) -> bool:
    return given.isascii() and secrets.compare_digest(given, secret)


async def _fields(request: web.Request) -> dict[str, object]:
    try:
        fields = await request.json()
    except (ValueError, LookupError, RecursionError):
        fields = None
    if not isinstance(fields, dict):
        raise web.HTTPBadRequest(text="The request is not a JSON object.")
    return fields
