"""A mock node on 127.0.0.1, which is anvil behind a relay that plays faults, and a tiny contract to send to."""

import json
import threading
import urllib.request
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from ledger.chains.journal import parse_line

# if calldata != storage[0]: revert; storage[0] += 1. Like a ledger, it refuses a repeat and a gap.
_RUNTIME = bytes.fromhex("5f545f3514600b575f5ffd5b60015f54015f5500")
COUNTER = bytes([0x60, len(_RUNTIME)]) + bytes.fromhex("8060095f395ff3") + _RUNTIME


def deploy(outbox):
    return outbox.send("deploy", None, COUNTER, year=2025).contract


def count(outbox, contract, *numbers):
    return [outbox.send("count", contract, n.to_bytes(32), year=2025, period=n + 1) for n in numbers]


def counted(chain, contract):
    if chain.is_private:
        return chain._stored(contract, [0])[0][0]
    return int.from_bytes(chain.web3.eth.get_storage_at(chain.web3.to_checksum_address(contract), 0))


def lines(path):
    return [parse_line(text) for text in path.read_bytes().splitlines()]


def ask(url, method, *params):
    return forward(url, method, params).get("result")


def forward(url, method, params):
    body = json.dumps({"jsonrpc": "2.0", "id": 1, "method": method, "params": params}).encode()
    request = urllib.request.Request(url, body, {"Content-Type": "application/json"})
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
        return json.load(reply)


def error(message, code=-32000, **more):
    return {"error": {"code": code, "message": message, **more}}


class Http(NamedTuple):
    """A reply that is no JSON-RPC. Status 0 closes the connection without one."""

    status: int
    headers: tuple = ()
    body: str = "<html>sorry"


@contextmanager
def relay(url, play):
    """`play(method, params)` gives the reply, or None to let the node at `url` answer."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            reply = play(request["method"], request["params"]) or forward(url, request["method"], request["params"])
            if isinstance(reply, Http):
                status, headers, body = reply.status, reply.headers, reply.body.encode()
            else:
                status, headers, body = 200, (), json.dumps(reply | {"jsonrpc": "2.0", "id": request["id"]}).encode()
            if status:
                with suppress(ConnectionError):
                    self.send_response(status)
                    for header in headers:
                        self.send_header(*header)
                    self.end_headers()
                    self.wfile.write(body)

        def log_message(self, *args):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
