"""Starts a lesson's server in a thread of its own, and stops it."""

import asyncio
import ipaddress
import os
import socket
import threading
from contextlib import ExitStack
from typing import Self

from simulator.demonstration.classroom.explanations import FAIR_RULE
from simulator.demonstration.classroom.lesson import Lesson
from simulator.demonstration.stage import demo_scenario
from simulator.errors import InputError, SurroundingsError

_OWN_ADDRESS = "Give this computer's address on the room's network, which `hostname -I` or `ipconfig` shows."


class Classroom:
    """A lesson that is being served, until `close` or the end of a `with` block."""

    def __init__(self, lecturer_url: str, student_url: str, resources: ExitStack) -> None:
        self.lecturer_url = lecturer_url
        """Whoever opens this link can move time."""
        self.student_url = student_url
        """The link in the QR code."""
        self._resources = resources

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop serving. The lesson's keys are lost."""
        self._resources.close()


def demo_web(
    *,
    rule: str = FAIR_RULE,
    seed: int = 1,
    rpc: str | None = None,
    host: str = "127.0.0.1",
    port: int = 8000,
) -> Classroom:
    """Deploy a self-running pool, and serve it to a lecturer and a class in the background.

    Phones can join only if `host` is this computer's address on their network. Anyone there can then reach the pages,
    and nothing is encrypted. With `port=0` a free port is taken. `rpc` is the URL of a development node.
    The default rule is fair to each player, and `"super-collective"` is an experiment that is not.
    """
    from aiohttp import web

    from simulator.demonstration.classroom.server import Server

    scenario = demo_scenario(rule, seed)
    with ExitStack() as resources:
        listener = resources.enter_context(_listen(host, port))
        lesson = Lesson(scenario, rpc)
        resources.callback(lesson.chain.close)
        server = Server(lesson, host, listener.getsockname()[1])
        runner = web.AppRunner(server.app, access_log=None, shutdown_timeout=1)
        ready = threading.Event()
        stop = threading.Event()

        async def serve() -> None:
            try:
                await runner.setup()
                await web.SockSite(runner, listener).start()
            finally:
                ready.set()
            while not stop.is_set():
                await asyncio.sleep(0.1)
            await runner.cleanup()

        thread = threading.Thread(target=asyncio.run, args=[serve()], daemon=True)
        thread.start()
        # These run in the reverse order.
        resources.callback(server.close)
        resources.callback(thread.join)
        resources.callback(stop.set)
        ready.wait()
        return Classroom(server.lecturer_url, server.student_url, resources.pop_all())


def _listen(host: str, port: int) -> socket.socket:
    """Return a socket that listens at one address of this computer."""
    try:
        address = ipaddress.ip_address("127.0.0.1" if host == "localhost" else host)
    except ValueError:
        raise InputError(f"--host {host!r} is not an IP address. {_OWN_ADDRESS}") from None
    if address.is_unspecified:
        raise InputError(f"--host {host} stands for every network, and a QR code needs one address. {_OWN_ADDRESS}")
    if not 0 <= port < 2**16:
        raise InputError(f"--port {port} is no port. Give a number from 0 to 65535.")
    try:
        family = socket.AF_INET6 if address.version == 6 else socket.AF_INET
        return socket.create_server((str(address), port), family=family)
    except OSError as error:
        raise SurroundingsError(
            f"port {port} of {host} cannot be used: {os.strerror(error.errno or 0)}. "
            "Choose another with --port, and check that the address is this computer's."
        ) from None
