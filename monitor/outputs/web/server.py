"""Serve the page from a thread of its own."""

import asyncio
import logging
import socket
import time
from collections.abc import Callable
from contextlib import suppress

from aiohttp import web

from drivers.errors import InputError
from monitor.outputs.beds import TEST_S, Beds
from monitor.outputs.web.access import Token
from monitor.outputs.web.address import PLAIN_HTTP, is_loopback, link_host, listen, split_address, tls_context
from monitor.outputs.web.connections import Connections
from monitor.outputs.web.routes import Routes
from monitor.outputs.worker import LOOK_S, RemoteWorker
from monitor.settings.remote import PageSettings

# A page that was given a frame this lately is open.
WATCHED_S = 3.0

# aiohttp would log each bad request with its text, which may hold the token.
_UNLOGGED = logging.Logger("unlogged", logging.CRITICAL + 1)


class PageServer(RemoteWorker):
    """It takes its port at once, and raises `InputError` if it cannot."""

    def __init__(
        self, beds: Beds, settings: PageSettings, clock: Callable[[], float] = time.monotonic
    ) -> None:
        super().__init__("Page")
        self._clock = clock
        self._tls = tls_context(settings)
        self._host = link_host(settings.address)
        self._listener = listen(settings.address)
        self.port: int = self._listener.getsockname()[1]
        self.token = Token(split_address(settings.address)[1])
        self.local = is_loopback(self._listener)
        """Whether only this computer can open it."""
        self._connections = Connections(clock)
        self._routes = Routes(beds, self.token, self._connections, clock)
        self._loop = asyncio.Runner()
        self._serving: asyncio.Task[None] | None = None
        self._handshakes: set[asyncio.Task[None]] = set()

    @property
    def link(self) -> str:
        """A browser sends nothing after the #, so the token is in no request's address."""
        return f"{'https' if self._tls else 'http'}://{self._host}:{self.port}/#{self.token.text}"

    @property
    def warning(self) -> str:
        return "" if self.local or self._tls else PLAIN_HTTP

    def test(self) -> str:
        if self._clock() - self._routes.watched_at > WATCHED_S:
            raise InputError("No page is open. Open the link, tap the page once, and try again.")
        self._routes.test_until = self._clock() + TEST_S
        return "Every open page should be sounding now."

    def trouble(self) -> str:
        return "it has stopped answering" if self._serving and self._serving.done() else ""

    def step(self) -> None:
        if self._serving is None:
            self._serving = self._loop.get_loop().create_task(self._serve())
        self._connections.drop_idle()
        self._routes.look()

    def wait(self) -> None:
        self._loop.run(asyncio.sleep(LOOK_S))

    def finish(self, *, clean: bool) -> None:
        self._connections.drop_all()
        if self._serving:
            self._serving.cancel()
            self._loop.run(asyncio.wait([self._serving]))
        self._loop.close()
        self._listener.close()

    async def _serve(self) -> None:
        runner = web.AppRunner(
            self._routes.application(),
            access_log=None,
            logger=_UNLOGGED,
            handler_cancellation=True,
            auto_decompress=False,
            shutdown_timeout=LOOK_S,
        )
        await runner.setup()
        assert runner.server is not None
        try:
            while True:
                await self._accept(runner.server)
        finally:
            await runner.cleanup()

    async def _accept(self, server: web.Server) -> None:
        """aiohttp's own sites take any number of connections."""
        try:
            connection, _ = await asyncio.get_running_loop().sock_accept(self._listener)
        except OSError:
            # The client has gone already, or the system is short of files for now.
            await asyncio.sleep(LOOK_S)
            return
        if self._connections.admit(connection):
            handshake = asyncio.create_task(self._connect(server, connection))
            self._handshakes.add(handshake)
            handshake.add_done_callback(self._handshakes.discard)
        else:
            connection.close()
        # Under a flood there is always another to accept, and the pages must have their turn.
        await asyncio.sleep(0)

    async def _connect(self, server: web.Server, connection: socket.socket) -> None:
        with suppress(OSError):
            await asyncio.get_running_loop().connect_accepted_socket(server, connection, ssl=self._tls)
