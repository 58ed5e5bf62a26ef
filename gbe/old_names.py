"""Where the names of release 0.1.0 are now, so that programs written against it go on importing them.

No code of ours may use an old path. This is imported with `gbe` itself, so it loads nothing until asked.
"""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any


def _left(old_module: str, new_module: str, names: str) -> dict[str, str]:
    return {f"{old_module}:{name}": new_module for name in names.split()}


# A module, or "module:name" for a name that has left its module. A name keeps its spelling unless given one.
MOVED = {
    "gbe.accounting.facts:count_missing": "gbe.accounting.flashers",
    "gbe.ais.broadcaster": "gbe.broadcast.broadcaster",
    "gbe.ais.composing": "gbe.broadcast.composing",
    "gbe.ais.feeds": "gbe.sources.ais.feeds",
    "gbe.ais.links": "gbe.runtime.links",
    "gbe.ais.listening": "gbe.sources.ais.listening",
    "gbe.ais.log": "gbe.sources.ais.log",
    "gbe.ais.log_clock": "gbe.sources.ais.log_clock",
    "gbe.ais.log_scan": "gbe.sources.ais.log_scan",
    "gbe.ais.router_link": "gbe.broadcast.router_link",
    "gbe.ais.strangers": "gbe.sources.ais.strangers",
    "gbe.ais.tally": "gbe.broadcast.tally",
    "gbe.ais.transponder": "gbe.sources.ais.transponder",
    "gbe.bundled": "gbe.runtime.bundled",
    "gbe.clock": "gbe.runtime.clock",
    "gbe.console.answering": "gbe.figures.availability_rows",
    "gbe.console.asking": "gbe.console.availability_address",
    "gbe.console.lookup": "gbe.console.chosen_aids",
    "gbe.console.pages.lines": "gbe.console.pages.leading_lines",
    "gbe.controllers.adapter": "gbe.sources.controllers.adapter",
    "gbe.controllers.connection": "gbe.sources.controllers.connection",
    "gbe.controllers.listener": "gbe.sources.controllers.listener",
    "gbe.daemon.bookkeeper": "gbe.tracking.bookkeeper",
    "gbe.daemon.explaining": "gbe.tracking.explaining",
    "gbe.daemon.fleet": "gbe.tracking.fleet",
    "gbe.daemon.intake": "gbe.tracking.intake",
    "gbe.daemon.loading": "gbe.tracking.loading",
    "gbe.daemon.reaccounting": "gbe.tracking.reaccounting",
    "gbe.daemon.saving": "gbe.tracking.saving",
    "gbe.daemon.settle": "gbe.tracking.settle",
    "gbe.garbage": "gbe.runtime.garbage",
    "gbe.geodesy": "gbe.accounting.geodesy",
    "gbe.logs": "gbe.runtime.logs",
    "gbe.network": "gbe.runtime.network",
    "gbe.reliability.options": "gbe.cli.reliability.options",
    "gbe.reliability.svg": "gbe.plots.charts",
    "gbe.replay.directory": "gbe.sources.replay.directory",
    "gbe.replay.recording": "gbe.sources.replay.recording",
    "gbe.replay.replayer": "gbe.sources.replay.replayer",
    "gbe.replay.spool": "gbe.sources.replay.spool",
    "gbe.store.ais_counts": "gbe.broadcast.stored_tally",
    "gbe.tables": "gbe.runtime.tables",
    "gbe.tasks": "gbe.runtime.tasks",
    "gbe.store.database:stored_zone": "gbe.store.zone",
    "gbe.store.database:fetch_table": "gbe.store.connection",
    "gbe.console.page:find_pages": "gbe.console.pages",
    "gbe.console.plots:Curve": "gbe.plots.timeline:Trace",
    "gbe.console.plots:curve_of": "gbe.plots.timeline:trace_of",
    **_left("gbe.console.plots", "gbe.console.aid_plots", "read_curve read_ring"),
    **_left("gbe.console.plots", "gbe.plots.ring", "Ring Spot ring_of"),
    **_left("gbe.console.timeline", "gbe.console.aid_plots", "lanes_of read_timeline"),
    **_left("gbe.console.timeline", "gbe.plots.timeline", "Bar Look Timeline"),
    **_left("gbe.console.filtering", "gbe.console.chosen_aids", "aid_filter"),
    **_left("gbe.console.filtering", "gbe.store.listing", "BY_NUMBER MATCHES groups"),
    **_left(
        "gbe.console.pages.reliability",
        "gbe.console.pages.reliability_models",
        "rate_own_system show_passage show_station show_system",
    ),
    **_left(
        "gbe.console.pages.reliability",
        "gbe.console.pages.reliability_repairs",
        "enter_milestone show_budget show_integrity show_repairs",
    ),
}

_LEFT_BEHIND = {old.partition(":")[0] for old in MOVED if ":" in old}
_GONE_PACKAGES = {"gbe.ais", "gbe.controllers", "gbe.replay"}


class _Loader:
    """Loads a module by the loader it has, if any, and then lets it answer for the names that have left."""

    def __init__(self, loader: Any = None) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__
        if self._loader is not None:
            self._loader.exec_module(module)
        elif old in MOVED:
            # The very same module, so that what a program patches or catches under the old name takes effect.
            module = sys.modules[old] = importlib.import_module(MOVED[old])

        def moved_name(name: str) -> Any:
            if name == "__all__":  # for `import *`
                left = [row.partition(":")[2] for row in MOVED if row.startswith(f"{old}:")]
                return [*(kept for kept in vars(module) if not kept.startswith("_")), *left]
            if (new := MOVED.get(f"{old}:{name}")) is None:
                raise AttributeError(f"module {old!r} has no attribute {name!r}")
            new_module, _, new_name = new.partition(":")
            return getattr(importlib.import_module(new_module), new_name or name)

        if old in _LEFT_BEHIND:
            vars(module)["__getattr__"] = moved_name


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in MOVED or name in _GONE_PACKAGES:
            spec = ModuleSpec(name, None, is_package=name in _GONE_PACKAGES)
        elif name in _LEFT_BEHIND:
            spec = PathFinder.find_spec(name, path) or ModuleSpec(name, None)
        else:
            return None
        loader: Any = _Loader(spec.loader)
        spec.loader = loader
        return spec


def answer_to_old_names() -> None:
    sys.meta_path.insert(0, _Finder())
