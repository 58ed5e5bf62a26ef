"""The section on navigational warnings, their export and the public feed.

docs/reference/publishing.md explains each key.
"""

import re
from typing import Annotated, Literal

from msgspec import Meta, field

from gbe.settings.base import Section

Scope = Literal["local", "coastal", "sub-area", "navarea"]
Name = Annotated[str, Meta(pattern=r"\S", max_length=100)]

NO_PRODUCER_CODE = "XX00"


class WarningSettings(Section, frozen=True):
    series: str = "LOCAL"
    sea_area: Name | None = None
    authority: Name = "Aids to navigation authority"
    producer_code: str = NO_PRODUCER_CODE
    mrn_prefix: str | None = None
    # By series, for those whose name does not say.
    scopes: dict[str, Scope] = field(default_factory=dict)
    public_feed: bool = False

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Z][A-Z0-9 -]{0,29}", self.series):
            raise ValueError("series must be in capitals, such as LOCAL or NAVAREA I")
        if not re.fullmatch(r"[A-Z0-9]{4}", self.producer_code):
            raise ValueError("producer_code must be four capitals or digits, such as EE00")
        if self.mrn_prefix is not None and not re.fullmatch(r"urn:mrn:[A-Za-z0-9:._-]+", self.mrn_prefix):
            raise ValueError("mrn_prefix must be like urn:mrn:iala:aton:ee")

    def scope_of(self, series: str) -> Scope:
        given = {name.upper(): scope for name, scope in self.scopes.items()}
        by_name: tuple[Scope, ...] = ("navarea", "sub-area", "coastal")
        return given.get(series) or next((scope for scope in by_name if scope.upper() in series), "local")
