"""The formats. Each is a TOML file here, in the same words as a source's own settings."""

from functools import cache
from pathlib import Path

from gbe.settings.base import Section
from gbe.settings.loading import load_toml
from gbe.settings.telemetry import Fields, IgnoreRule


class OtherVersion(Section, frozen=True):
    """A version of the sender whose payloads GBE cannot read, and a path that only those have."""

    path: str
    name: str


class Preset(Section, frozen=True):
    fields: Fields
    ignore: tuple[IgnoreRule, ...] = ()
    topic: str | None = None
    # Whether values may also come as a query string or a form, and so by GET.
    forms: bool = False
    max_lag_s: float = 60
    other_versions: tuple[OtherVersion, ...] = ()
    # The preset's `time` is that of a gateway on the way, so it must agree with `server_time`.
    timed_by_gateway: bool = False
    # False for a sender that takes every error for a passing one, and would retry or stop sending.
    understands_refusals: bool = True


@cache
def preset(name: str) -> Preset:
    return load_toml(Path(__file__).with_name(f"{name}.toml"), Preset)
