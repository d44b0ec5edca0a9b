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
        self._burst = burst
        self._per_second = per_second
        self._clock = clock
        self._left: dict[str, tuple[float, float]] = {}
        """By caller, the requests that were left and the time of that count."""

    def spend(self, caller: str) -> bool:
        """Count a request, and return whether it may go on."""
        now = self._clock()
        left, then = self._left.get(caller, (self._burst, now))
        left = min(self._burst, left + (now - then) * self._per_second)
        may_go_on = left >= 1
        if may_go_on:
            left -= 1
        self._left[caller] = (left, now)
        return may_go_on


def refuse(status: int, text: str) -> web.Response:
    """Return an answer that a page shows to its user as it is."""
    return web.json_response({"error": text}, status=status)


def gate(hosts: set[str], known_caller: Callable[[web.Request], str | None]) -> Middleware:
    """Return the checks, for a server that goes by these `host:port` names.

    The Host check stops a site whose name has been pointed at this computer, and the Origin check a site that posts
    from the lecturer's browser. A known caller has an allowance of their own. All others go by their address, which a
    whole class may share.
    """
    reads = Allowance(burst=100, per_second=10)
    actions = Allowance(burst=30, per_second=2)
    newcomers = Allowance(burst=1500, per_second=150)

    def objection(request: web.Request) -> web.Response | None:
        """Return the refusal of a request, or None if it may pass."""
        host = request.headers.get("Host", "").lower()
        if host not in hosts:
            return refuse(421, "The lesson is not served under this name. Use the link on the projector.")
        acts = request.method not in ("GET", "HEAD")
        origin = request.headers.get("Origin")
        is_plain_read = origin is None and not acts
        if not is_plain_read and origin != f"http://{host}":
            return refuse(403, "The request did not come from the lesson's own page.")
        caller = known_caller(request)
        own_allowance = actions if acts else reads
        allowance = newcomers if caller is None else own_allowance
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
