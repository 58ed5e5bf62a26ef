"""The HTTP side of the daemon: /health, /alive and /metrics."""

from contextlib import AsyncExitStack

import msgspec
import structlog
from aiohttp import web
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest

from gbe.health.metrics import VitalsCollector
from gbe.health.verdict import Level, Threshold, Thresholds, judge
from gbe.health.vitals import Vitals
from gbe.runtime.http_port import runner_for, serving_http
from gbe.settings.daemon import HealthSettings

log = structlog.get_logger()

_SHUTDOWN_S = 0.2
# check_http reads 4xx as WARNING and 5xx as CRITICAL.
_STATUS = {Level.OK: 200, Level.WARNING: 429, Level.CRITICAL: 503}


class HealthServer:
    def __init__(self, settings: HealthSettings, vitals: Vitals) -> None:
        self.address = settings.listen
        self._vitals = vitals
        self._limits = Thresholds(
            Threshold.above(settings.silent_warning_percent),
            Threshold.above(settings.silent_critical_percent),
        )
        self._registry = CollectorRegistry()
        self._registry.register(VitalsCollector(vitals))
        ProcessCollector(registry=self._registry)
        self._max_connections = settings.max_connections
        self._serving: AsyncExitStack | None = None

    async def open(self) -> None:
        if self._serving is not None:
            return
        app = web.Application()
        app.add_routes(
            [
                web.get("/health", self._health),
                web.get("/alive", self._alive),
                web.get("/metrics", self._metrics),
            ]
        )
        self._runner, serving = runner_for(app, _SHUTDOWN_S), AsyncExitStack()
        self.address = await serving.enter_async_context(
            serving_http(self._runner, "health.listen", self.address, self._max_connections)
        )
        self._serving = serving
        log.info("listening for health checks", address=str(self.address))

    async def close(self) -> None:
        if self._serving is not None:
            await self._serving.aclose()

    async def _health(self, request: web.Request) -> web.Response:
        snapshot = self._vitals.snapshot()
        level, line = judge(snapshot, self._limits)
        if "application/json" in request.headers.get("Accept", ""):
            document = {"status": level.name, **msgspec.to_builtins(snapshot)}
            return web.json_response(document, status=_STATUS[level])
        return web.Response(text=f"{line}\n", status=_STATUS[level])

    async def _alive(self, _request: web.Request) -> web.Response:
        """For supervisors: restarting the daemon would mend neither a router nor a silent buoy."""
        return web.Response(text=f"{self._vitals.role}\n")

    async def _metrics(self, _request: web.Request) -> web.Response:
        headers = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
        return web.Response(body=generate_latest(self._registry), headers=headers)
