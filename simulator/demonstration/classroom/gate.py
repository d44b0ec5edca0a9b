"""What a request must pass before it reaches the lesson: its Host, its Origin and its rate."""

import time
from collections.abc import Awaitable, Callable

from aiohttp import web
from aiohttp.typedefs import Middleware

LARGEST_BODY = 1024
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Allowance:
    """Lets each caller make `burst` requests at once, and `per_second` in the long run."""

    def __init__(self, burst: int, per_second: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._burst, self._per_second, self._clock = burst, per_second, clock
        self._left: dict[str, tuple[float, float]] = {}

    def spend(self, caller: str) -> bool:
        """Count a request, and return whether it may go on."""
        now = self._clock()
        left, then = self._left.get(caller, (self._burst, now))
        left = min(self._burst, left + (now - then) * self._per_second)
        self._left[caller] = left - (left >= 1), now
        return left >= 1


def refuse(status: int, text: str) -> web.Response:
    """An answer that a page shows to its user as it is."""
    return web.json_response({"error": text}, status=status)


def gate(hosts: set[str], known_caller: Callable[[web.Request], str | None]) -> Middleware:
    """The checks, for a server that goes by these `host:port` names.

    The Host check stops a site whose name has been pointed at this computer, and the Origin check a site that posts
    from the lecturer's browser. A known caller has an allowance of their own. All others go by their address, which a
    whole class may share.
    """
    reads, actions, newcomers = Allowance(100, 10), Allowance(30, 2), Allowance(1500, 150)

    def objection(request: web.Request) -> web.Response | None:
        host, acts = request.headers.get("Host", "").lower(), request.method not in ("GET", "HEAD")
        if host not in hosts:
            return refuse(421, "The lesson is not served under this name. Use the link on the projector.")
        if request.headers.get("Origin", None if acts else f"http://{host}") != f"http://{host}":
            return refuse(403, "The request did not come from the lesson's own page.")
        caller = known_caller(request)
        allowance = newcomers if caller is None else actions if acts else reads
        if not allowance.spend(caller or request.remote or ""):
            return refuse(429, "That was too fast. Wait a moment and try again.")
        return None

    @web.middleware
    async def check(
        request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        refusal = objection(request)
        response = await handler(request) if refusal is None else refusal
        response.headers.update(_HEADERS)
        return response

    return check
