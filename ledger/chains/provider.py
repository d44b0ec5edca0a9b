"""JSON-RPC over HTTP, where replies may be late, lost or rationed."""

import time
from collections.abc import Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from typing import Any, cast
from urllib.parse import urlsplit

import requests
from web3 import HTTPProvider
from web3.types import RPCEndpoint, RPCResponse

from ledger.errors import InputError, SurroundingsError

REPLY_SECONDS = 30.0
PAUSES_SECONDS = (0.1, 0.3, 0.6, 1.0, 2.0)
"""The waits between tries of a request that got no reply."""
RATIONED_SECONDS = (1.0, 2.0, 4.0, 8.0, 15.0, 30.0, 60.0)
"""The waits between tries of a request that was one too many, unless the node asks for a longer one."""
LONGEST_WAIT_SECONDS = 300.0
_RATIONED_CODES = (-32005, 429)
"""EIP-1474's "limit exceeded", and the HTTP status, which some services repeat as an error's code."""


class PatientProvider(HTTPProvider):
    """Repeats a request that got no usable reply. That is safe for a transaction too: its nonce is spent once.

    Messages name only the host, as the rest of a URL may hold an access key. `direct` ignores the user's proxy.
    """

    def __init__(self, url: str, direct: bool) -> None:
        try:
            parts = urlsplit(url)
            host = f"{parts.hostname}:{parts.port}" if parts.port else parts.hostname
        except ValueError:
            parts, host = urlsplit(""), None
        if parts.scheme not in ("http", "https") or not host:
            raise InputError("--rpc is not an http or https URL. Write it like http://127.0.0.1:8545.")
        self.place = f"the node at {host}"
        self.session = requests.Session()
        self.session.trust_env = not direct
        super().__init__(url, {"timeout": REPLY_SECONDS}, self.session, exception_retry_configuration=None)

    def make_request(self, method: RPCEndpoint, params: Any) -> RPCResponse:
        pauses, rations = iter(PAUSES_SECONDS), iter(RATIONED_SECONDS)
        while True:
            reply: Any = None
            status, cause, asked = 200, "not JSON-RPC", 0.0
            try:
                reply = super().make_request(method, params)
            except requests.HTTPError as error:
                assert error.response is not None
                status, asked = error.response.status_code, _retry_after(error.response.headers)
                cause = f"HTTP {status}"
                with suppress(ValueError):
                    reply = error.response.json()
            except (OSError, ValueError) as error:
                cause = type(error).__name__  # its text would repeat the URL
            answered = isinstance(reply, dict) and "jsonrpc" in reply and ("result" in reply or "error" in reply)
            code = reply["error"].get("code") if answered and isinstance(reply.get("error"), dict) else None
            if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
                raise SurroundingsError(
                    f"{self.place} refuses access ({cause}). Check the access key or the password in the URL of --rpc."
                )
            if status == HTTPStatus.TOO_MANY_REQUESTS or code in _RATIONED_CODES or asked:
                self._wait_for_turn(next(rations, None), asked, cause if code is None else f"error {code}")
            elif answered:
                return cast(RPCResponse, reply)
            elif status in (HTTPStatus.NOT_FOUND, HTTPStatus.METHOD_NOT_ALLOWED):
                raise SurroundingsError(f"{self.place} has no JSON-RPC at this URL ({cause}). Check the path in --rpc.")
            elif (pause := next(pauses, None)) is not None:
                time.sleep(pause)
            else:
                raise SurroundingsError(f"{self.place} gave no answer to {method} ({cause}). Check that it is running.")

    def _wait_for_turn(self, pause: float | None, asked: float, cause: str) -> None:
        if pause is None or asked > LONGEST_WAIT_SECONDS:
            when = f"in {asked:,.0f} s, as it asks" if asked else "later"
            raise SurroundingsError(
                f"{self.place} limits the rate of requests ({cause}). "
                f"Try again {when}, or use a node with a higher limit."
            )
        time.sleep(max(pause, asked))


def _retry_after(headers: Mapping[str, str]) -> float:
    """The seconds that the server asks us to wait. It may give them as a number or as a date."""
    text = headers.get("Retry-After", "").strip()
    try:
        return float(text) if text.isdecimal() else max(parsedate_to_datetime(text).timestamp() - time.time(), 0.0)
    except ValueError:
        return 0.0
