"""The settings file: one TOML document, of which each command reads its own sections."""

from gbe.settings.ais import AisRouterSettings, FeedSettings
from gbe.settings.base import Section
from gbe.settings.commands import CommandSettings
from gbe.settings.console import ConsoleSettings
from gbe.settings.daemon import (
    ControllerSettings,
    HealthSettings,
    LogSettings,
    RouterLinkSettings,
    StoreSettings,
)
from gbe.settings.notify import AlarmSettings, NotifySettings
from gbe.settings.telemetry import TelemetrySettings
from gbe.settings.warnings import WarningSettings


class Settings(Section, frozen=True):
    # None leaves the database's zone as it is, which is UTC in a new one.
    time_zone: str | None = None
    controllers: ControllerSettings = ControllerSettings()
    router: RouterLinkSettings = RouterLinkSettings()
    health: HealthSettings = HealthSettings()
    store: StoreSettings = StoreSettings()
    log: LogSettings = LogSettings()
    notify: NotifySettings = NotifySettings()
    commands: CommandSettings = CommandSettings()
    console: ConsoleSettings = ConsoleSettings()
    feeds: tuple[FeedSettings, ...] = ()
    ais_router: AisRouterSettings = AisRouterSettings()
    alarms: AlarmSettings = AlarmSettings()
    telemetry: TelemetrySettings = TelemetrySettings()
    warnings: WarningSettings = WarningSettings()
