"""JSON-RPC over HTTP, where replies may be late, lost or rationed."""

import time
from collections.abc import Mapping
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from json import JSONDecodeError
from typing import Any, NamedTuple, cast
from urllib.parse import urlsplit

import requests
from web3 import HTTPProvider
from web3.types import RPCEndpoint, RPCResponse

from ledger.chains.wording import ABOUT_GAS, TIMED_OUT, UNLISTED_HOST, Quoter, words_in
from ledger.errors import InputError, SurroundingsError

REPLY_SECONDS = 30.0
PAUSES_SECONDS = (0.1, 0.3, 0.6, 1.0, 2.0)
"""The waits between tries of a request that got no reply."""
RATIONED_SECONDS = (1.0, 2.0, 4.0, 8.0, 15.0, 30.0, 60.0)
"""The waits between tries of a request that was one too many, unless the node asks for a longer one."""
LONGEST_WAIT_SECONDS = 300.0
_RATIONED_CODES = (-32005, 429)
"""EIP-1474's "limit exceeded", and the HTTP status, which some services repeat as an error's code."""


class _Attempt(NamedTuple):
    """What came of sending a request once."""

    body: Any = ""
    """The reply as JSON, or else as text."""
    status: int = HTTPStatus.OK
    failure: Exception | None = None
    """Why no reply came."""
    retry_after_seconds: float = 0.0

    @property
    def is_json_rpc(self) -> bool:
        """Whether the reply is a result or an error of JSON-RPC."""
        body = self.body
        return isinstance(body, dict) and "jsonrpc" in body and ("result" in body or "error" in body)

    @property
    def code(self) -> object:
        """The code of the JSON-RPC error, if the reply is one."""
        error = self.body.get("error") if self.is_json_rpc else None
        return error.get("code") if isinstance(error, dict) else None

    @property
    def words(self) -> str:
        """The node's own explanation."""
        return words_in(self.body)

    @property
    def cause(self) -> str:
        """A few words for what went wrong, to stand in a message."""
        if self.failure is not None:
            return type(self.failure).__name__  # its text would repeat the URL
        if self.status != HTTPStatus.OK:
            return f"HTTP {self.status}"
        return f"error {self.code}" if isinstance(self.code, int) else "not JSON-RPC"

    @property
    def is_rationed(self) -> bool:
        """Whether the request was one too many. Besu has the same code for too much gas, which no waiting mends."""
        if self.status == HTTPStatus.TOO_MANY_REQUESTS or self.retry_after_seconds:
            return True
        return self.code in _RATIONED_CODES and not ABOUT_GAS.search(self.words)


class PatientProvider(HTTPProvider):
    """Repeats a request that got no usable reply. That is safe for a transaction too: its nonce is spent once.

    Messages name only the host, as the rest of a URL may hold an access key. `direct` ignores the user's proxy.
    """

    def __init__(self, url: str, direct: bool) -> None:
        try:
            parts = urlsplit(url)
            host = f"{parts.hostname}:{parts.port}" if parts.port else parts.hostname
        except ValueError:
            parts = urlsplit("")
            host = None
        if parts.scheme not in ("http", "https") or not host:
            raise InputError("--rpc is not an http or https URL. Write it like http://127.0.0.1:8545.")
        self.place = f"the node at {host}"
        self.quoter = Quoter(url)
        self.session = requests.Session()
        self.session.trust_env = not direct
        super().__init__(url, {"timeout": REPLY_SECONDS}, self.session, exception_retry_configuration=None)

    def make_request(self, method: RPCEndpoint, params: Any) -> RPCResponse:
        """Send a request until a reply of JSON-RPC comes. Raises `SurroundingsError` when no more tries can help."""
        pauses = iter(PAUSES_SECONDS)
        rations = iter(RATIONED_SECONDS)
        while True:
            attempt = self._attempt(method, params)
            if attempt.status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
                raise self._error("refuses access", attempt, _remedy_for_access(attempt))
            if attempt.is_rationed:
                self._wait_for_turn(next(rations, None), attempt)
            elif attempt.is_json_rpc and not TIMED_OUT.search(attempt.words):
                return cast(RPCResponse, attempt.body)
            elif attempt.status in (HTTPStatus.NOT_FOUND, HTTPStatus.METHOD_NOT_ALLOWED):
                raise self._error("has no JSON-RPC at this URL", attempt, "Check the path in --rpc.")
            else:
                pause = next(pauses, None)
                if pause is None:
                    raise self._error(f"gave no answer to {method}", attempt, _remedy_for_no_answer(attempt))
                time.sleep(pause)

    def _attempt(self, method: RPCEndpoint, params: Any) -> _Attempt:
        try:
            return _Attempt(body=super().make_request(method, params))
        except requests.HTTPError as error:
            response = error.response
            assert response is not None
            try:
                body = response.json()
            except ValueError:
                body = response.text
            return _Attempt(body=body, status=response.status_code, retry_after_seconds=_retry_after(response.headers))
        except JSONDecodeError as error:
            return _Attempt(body=error.doc)
        except (OSError, ValueError) as error:
            return _Attempt(failure=error)

    def _wait_for_turn(self, pause: float | None, attempt: _Attempt) -> None:
        """Wait as long as a node that rations requests asks. `pause` is None when the tries are used up."""
        asked = attempt.retry_after_seconds
        if pause is None or asked > LONGEST_WAIT_SECONDS:
            when = f"in {asked:,.0f} s, as it asks" if asked else "later"
            remedy = f"Try again {when}, or use a node with a higher limit."
            raise self._error("limits the rate of requests", attempt, remedy)
        time.sleep(max(pause, asked))

    def _error(self, what: str, attempt: _Attempt, remedy: str) -> SurroundingsError:
        said = self.quoter.sentence(attempt.words)
        return SurroundingsError(f"{self.place} {what} ({attempt.cause}).{said} {remedy}")


def _remedy_for_access(attempt: _Attempt) -> str:
    if UNLISTED_HOST.search(attempt.words):
        return (
            "Add the host name in --rpc to those that the node accepts (http.vhosts in geth, host-allowlist in Besu)."
        )
    if attempt.status == HTTPStatus.FORBIDDEN:
        return "Check that the node admits this machine, and any access key or password in the URL of --rpc."
    return "Check the access key or the password in the URL of --rpc."


def _remedy_for_no_answer(attempt: _Attempt) -> str:
    if TIMED_OUT.search(attempt.words) or isinstance(attempt.failure, requests.ReadTimeout):
        return "The node is too busy or too slow. Try again later, or use another node."
    if isinstance(attempt.failure, requests.exceptions.SSLError):
        return "Check that it speaks https, and that this machine trusts its certificate."
    if attempt.status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE:
        return "Raise the limit on the size of a request, in the node or in the proxy before it."
    return "Check that it is running, and that --rpc is its address for JSON-RPC."


def _retry_after(headers: Mapping[str, str]) -> float:
    """Return the seconds that the server asks us to wait. It may give them as a number or as a date."""
    text = headers.get("Retry-After", "").strip()
    try:
        return float(text) if text.isdecimal() else max(parsedate_to_datetime(text).timestamp() - time.time(), 0.0)
    except ValueError:
        return 0.0
