"""Lets programs written against an earlier release import its names. gbe/compat says where each has gone.

This is imported with `gbe` itself, so it imports a module only when a program asks for an old name.
"""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

MOVED = {
    old: new
    for table in sorted(Path(__file__).parent.glob("compat/moved/*.txt"))
    for old, new in (row.split(" -> ") for row in table.read_text(encoding="utf-8").splitlines())
}
_LEFT_BEHIND: dict[str, dict[str, str]] = {}
for _old, _new in MOVED.items():
    if ":" in _old:
        _LEFT_BEHIND.setdefault(_old.partition(":")[0], {})[_old.partition(":")[2]] = _new
_GONE_PACKAGES = {"gbe.ais", "gbe.controllers", "gbe.replay"}


def _find(place: str, name: str) -> Any:
    module, _, new_name = place.partition(":")
    return getattr(importlib.import_module(module), new_name or name)


class _OldMember:
    """Stands in a class for a method or property that now lives in gbe.compat."""

    def __init__(self, place: str, name: str) -> None:
        self._where = place, name

    def __get__(self, instance: object, owner: type) -> Any:
        return _find(*self._where).__get__(instance, owner)


def _answer_for(module: ModuleType, left: dict[str, str]) -> None:
    """Makes a module, and its classes, give the names that have left them."""

    def moved_name(name: str) -> Any:
        if name == "__all__":  # for `import *`
            others = vars(importlib.import_module(left["*"])) if "*" in left else ()
            return [
                kept for kept in (*vars(module), *left, *others) if kept.isidentifier() and kept[0] != "_"
            ]
        if (place := left.get(name) or (not name.startswith("_") and left.get("*"))) in (None, False):
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        return _find(str(place), name)

    vars(module)["__getattr__"] = moved_name
    for name, place in left.items():
        owner, _, member = name.partition(".")
        if member:
            setattr(getattr(module, owner), member, _OldMember(place, member))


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
        if old in _LEFT_BEHIND:
            _answer_for(module, _LEFT_BEHIND[old])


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
