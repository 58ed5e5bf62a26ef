"""The daemon's figures for Prometheus."""

import asyncio
import time
from collections.abc import Iterator
from typing import Literal, get_args

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from gbe.health.vitals import Role, Vitals

_PROBE_S = 0.05
_COUNTERS = {
    "sessions_stored": "Sessions committed to the journal.",
    "sessions_busy": "Sessions that could not be stored.",
    "sessions_refused": "Sessions refused for a fault of the peer's.",
    "connections_evicted": "Connections closed to make room.",
    "commits": "Commits to the journal.",
    "flushes": "Completed flushes of the whole fleet.",
    "snme_sent": "SNMEs written to the router.",
    "snme_unsent": "SNMEs dropped because they could not be written.",
    "router_answers": "Answers from the router that were matched and counted.",
    "router_answers_unmatched": "Answers from the router that were late, repeated or unknown.",
    "router_bad_lines": "Lines from the router that could not be read.",
}

TelemetryOutcome = Literal[
    "stored", "repeat", "busy", "ignored", "unknown_device", "ambiguous_device", "unreadable", "unauthorized"
]
TELEMETRY_OUTCOMES: tuple[TelemetryOutcome, ...] = get_args(TelemetryOutcome)


def telemetry_counter(source: str, outcome: TelemetryOutcome) -> str:
    """Its name among the vitals' counts."""
    return f"telemetry {source} {outcome}"


class VitalsCollector(Collector):
    def __init__(self, vitals: Vitals) -> None:
        self._vitals = vitals

    def collect(self) -> Iterator[Metric]:
        vitals, now = self._vitals, self._vitals.snapshot()
        for name, meaning in _COUNTERS.items():
            yield CounterMetricFamily(f"gbe_{name}", meaning, vitals.counts[name])
        for name, meaning, value in (
            ("database_up", "Whether the database answers.", now.database_fault is None),
            ("flush_age_seconds", "Time since the last completed flush.", now.flush_age_s),
            ("longest_flush_seconds", "The longest flush since the start.", vitals.longest_flush_s),
            ("aids", "Aids in the register.", now.aids),
            ("monitored_aids", "Aids that have been heard and are in service.", now.monitored_aids),
            ("silent_aids", "Monitored aids without contact.", now.silent_aids),
            ("controller_connections", "Open connections on the controller port.", vitals.connections),
            (
                "longest_stall_seconds",
                "The event loop's longest delay since the start.",
                vitals.longest_stall_s,
            ),
        ):
            if value is not None:
                yield GaugeMetricFamily(f"gbe_{name}", meaning, float(value))
        if now.undelivered is not None:
            for name, meaning, count in (
                ("waiting", "Notifications that wait, and that no silence holds.", now.undelivered.waiting),
                ("overdue", "Notifications that have waited over five minutes.", now.undelivered.overdue),
                ("longest_wait_seconds", "How long the oldest has waited.", now.undelivered.longest_wait_s),
                (
                    "given_up",
                    "Notifications given up in 24 hours, and not acknowledged.",
                    now.undelivered.given_up,
                ),
            ):
                yield GaugeMetricFamily(f"gbe_notifications_{name}", meaning, count)
        roles = GaugeMetricFamily("gbe_role", "1 for the role that this daemon has.", labels=["role"])
        for role in get_args(Role):
            roles.add_metric([role], float(role == now.role))
        yield roles
        links = GaugeMetricFamily(
            "gbe_link_up", "Whether a link is up, where that is known.", labels=["link"]
        )
        for link, up in now.links.items():
            if up is not None:
                links.add_metric([link], float(up))
        yield links
        messages = CounterMetricFamily(
            "gbe_telemetry_messages",
            "Telemetry messages, by what became of them.",
            labels=["source", "outcome"],
        )
        for name, count in vitals.counts.items():
            if name.startswith("telemetry "):
                messages.add_metric(name.split()[1:], count)
        yield messages


async def measure_stalls(vitals: Vitals) -> None:
    while True:
        asleep = time.monotonic()
        await asyncio.sleep(_PROBE_S)
        vitals.longest_stall_s = max(vitals.longest_stall_s, time.monotonic() - asleep - _PROBE_S)
