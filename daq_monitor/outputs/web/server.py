"""The routes. Each answers from the newest results, and nothing is pushed or queued."""

from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from hashlib import sha256
from importlib.resources import files

from aiohttp import web

from daq_monitor.config.web import WebSettings
from daq_monitor.outputs.web import guards, metrics, views
from daq_monitor.outputs.web.listen import listening
from daq_monitor.outputs.web.sites import WINDOWS_S, Json, Sites
from daq_monitor.outputs.web.views import encode

_WINDOWS_S = {str(window_s): window_s for window_s in WINDOWS_S}
_CONTENT_TYPES = {
    "css": "text/css",
    "html": "text/html",
    "js": "text/javascript",
    "svg": "image/svg+xml",
}


class Dashboard:
    """Serves the page and the routes. Each view is built at most once for each revision."""

    def __init__(self, shown: Sites) -> None:
        self._shown = shown
        self._files = _read_static_files()
        self._edition = sha256(b"".join(self._files.values())).hexdigest()
        self._revision = shown.revision()
        self._built: dict[tuple[str, ...], bytes] = {}

    def serving(self, settings: WebSettings) -> AbstractAsyncContextManager[str]:
        """Listen for as long as the context lasts, and give the dashboard's URL."""
        app = web.Application(middlewares=[guards.host_check(settings)])
        app.on_response_prepare.append(guards.add_headers)
        app.add_routes(
            [
                web.get("/", self._file),
                web.get("/api/state", self._state),
                web.get("/metrics", self._metrics),
                web.get("/healthz", self._healthz),
                web.get("/internal/static/{name}", self._file),
                web.get("/internal/pulse", self._pulse),
                web.get("/internal/overview", self._overview),
                web.get("/internal/rosette", self._rosette),
            ]
        )
        return listening(app, settings)

    async def _state(self, _: web.Request) -> web.Response:
        return _json(encode(views.status(self._shown.sites())))

    async def _metrics(self, _: web.Request) -> web.Response:
        text = metrics.exposition(self._shown.sites())
        return web.Response(body=text, headers={"Content-Type": metrics.CONTENT_TYPE})

    async def _healthz(self, _: web.Request) -> web.Response:
        health = self._shown.liveness()
        return _json(encode(health.as_dict()), status=503 if health.status == "failing" else 200)

    async def _file(self, request: web.Request) -> web.Response:
        name = request.match_info.get("name", "index.html")
        if name not in self._files:
            raise web.HTTPNotFound
        content_type = _CONTENT_TYPES[name.rpartition(".")[2]]
        return web.Response(body=self._files[name], content_type=content_type, charset="utf-8")

    async def _pulse(self, _: web.Request) -> web.Response:
        """Say whether there is more to fetch. It is cheap to ask several times a second."""
        news = {"revision": self._shown.revision(), "edition": self._edition}
        return _json(encode(self._shown.liveness().as_dict() | news))

    async def _overview(self, _: web.Request) -> web.Response:
        return _json(self._once((), lambda: views.overview(self._shown.title, self._shown.sites())))

    async def _rosette(self, request: web.Request) -> web.Response:
        words = ("site", "name", "window_s", "event")
        site_name, name, window, event = (request.query.get(word, "") for word in words)

        def build() -> Json:
            site = next((each for each in self._shown.sites() if each.name == site_name), None)
            names = [state["rosette"] for state in site.status["rosettes"]] if site else []
            if not site or name not in names or window not in _WINDOWS_S:
                raise web.HTTPNotFound
            return views.rosette(site, name, _WINDOWS_S[window], event)

        # Any text may come as the event, so such a view is not kept.
        return _json(encode(build()) if event else self._once((site_name, name, window), build))

    def _once(self, key: tuple[str, ...], build: Callable[[], Json]) -> bytes:
        if self._revision != (revision := self._shown.revision()):
            self._revision, self._built = revision, {}
        if key not in self._built:
            self._built[key] = encode(build())
        return self._built[key]


def _read_static_files() -> dict[str, bytes]:
    """Read once, so that no request touches the disk, and an upgrade cannot mix two releases."""
    found = sorted((files(__package__) / "static").iterdir(), key=lambda file: file.name)
    return {f.name: f.read_bytes() for f in found if f.name.rpartition(".")[2] in _CONTENT_TYPES}


def _json(body: bytes, status: int = 200) -> web.Response:
    return web.Response(body=body, status=status, content_type="application/json")
