"""What the page's server answers.

A page asks for the next frame, and asks again when it has it. So nothing queues for a slow page, and a
page knows that a frame is no older than its own request.
"""

import asyncio
import json
import math
from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from monitor.engine.measures import MEASURES
from monitor.outputs.beds import Acknowledgement, Beds, BedState, worst_first
from monitor.outputs.web.access import TRIES_PERIOD_S, Token, WrongTries
from monitor.outputs.web.connections import Connections
from monitor.outputs.web.files import static_files
from monitor.outputs.web.trends import LastHour

API_VERSION = 1

# An acknowledgement is a label and a few names.
LARGEST_BODY = 4096

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; media-src blob:; "
        "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}

_MEASURES = [
    {
        "column": measure.column,
        "title": measure.title,
        "unit": measure.unit,
        "colour": measure.colour,
        "decimals": measure.shown_decimals,
        "least_span": measure.least_span,
        "always_shown": measure.always_shown,
        "alarms": [*measure.alarms, *(limit.name for limit in measure.limits)],
    }
    for measure in MEASURES
]


class Routes:
    """Only the server's thread calls it."""

    def __init__(
        self, beds: Beds, token: Token, connections: Connections, clock: Callable[[], float]
    ) -> None:
        self.test_until = -math.inf
        self.watched_at = -math.inf
        """When a page was last given a frame."""
        self._beds = beds
        self._token = token
        self._connections = connections
        self._clock = clock
        self._wrong_tries = WrongTries(clock)
        self._files = static_files()
        self._trends = LastHour()
        self._waiting: list[asyncio.Future[bytes]] = []

    def application(self) -> web.Application:
        application = web.Application(middlewares=[self._guard], client_max_size=LARGEST_BODY)
        application.add_routes(web.get(route, self._file) for route in self._files)
        application.router.add_get("/api/state", self._state)
        application.router.add_get("/api/frame", self._frame)
        application.router.add_get("/api/trends", self._last_hour)
        application.router.add_post("/api/acknowledge", self._acknowledge)
        application.on_response_prepare.append(_add_headers)
        return application

    def look(self) -> None:
        """Read the beds, and give one and the same frame to every page that is waiting."""
        states = self._beds.states()
        self._trends.add(states, self._clock())
        self._waiting = [future for future in self._waiting if not future.done()]
        if not self._waiting:
            return
        self.watched_at = self._clock()
        frame = json.dumps(self._frame_of(states)).encode()
        for future in self._waiting:
            future.set_result(frame)

    def _frame_of(self, states: list[BedState]) -> dict[str, Any]:
        return {
            "measures": _MEASURES,
            "sources": [
                one.to_json() | {"strip": self._beds.strip(one.label)} for one in worst_first(states)
            ],
            "notice": self._beds.notice,
            "test": self._clock() < self.test_until,
        }

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.path in self._files:
            return await handler(request)
        if not self._token.opens(request.headers.get("Authorization", "")):
            return self._refusal(request)
        origin = request.headers.get("Origin")
        if origin is not None and urlsplit(origin).netloc != request.host:
            raise web.HTTPForbidden(text="another site's page may not use this one")
        if request.transport:
            self._connections.trust(request.transport.get_extra_info("socket").fileno())
        return await handler(request)

    def _refusal(self, request: web.Request) -> web.Response:
        if not self._wrong_tries.too_many(request.remote or ""):
            headers = {"WWW-Authenticate": "Bearer"}
            return web.Response(status=401, text="this needs the link's token", headers=headers)
        headers = {"Retry-After": f"{TRIES_PERIOD_S:.0f}"}
        response = web.Response(status=429, text="too many wrong tokens", headers=headers)
        response.force_close()
        return response

    async def _file(self, request: web.Request) -> web.Response:
        file = self._files[request.path]
        return web.Response(body=file.body, content_type=file.content_type)

    async def _state(self, request: web.Request) -> web.Response:
        sources = [state.to_json() for state in worst_first(self._beds.states())]
        return web.json_response({"version": API_VERSION, "sources": sources})

    async def _frame(self, request: web.Request) -> web.Response:
        future: asyncio.Future[bytes] = asyncio.get_running_loop().create_future()
        self._waiting.append(future)
        return web.Response(body=await future, content_type="application/json")

    async def _last_hour(self, request: web.Request) -> web.Response:
        return web.json_response(self._trends.to_json())

    async def _acknowledge(self, request: web.Request) -> web.Response:
        if request.query:
            raise web.HTTPBadRequest(text='name a source in the body, as {"label": "Bed 1"}')
        try:
            acknowledgement = Acknowledgement.parse(await request.read())
        except ValueError as error:
            raise web.HTTPBadRequest(text=str(error)) from None
        if acknowledgement.label not in (None, *(state.label for state in self._beds.states())):
            raise web.HTTPNotFound(text="no source has that label")
        self._beds.acknowledge(acknowledgement)
        return await self._state(request)


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
