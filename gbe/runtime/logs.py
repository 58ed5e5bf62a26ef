"""Logging: readable on a terminal, JSON otherwise, and optionally one file a day."""

import logging
import re
import sys
from datetime import UTC, datetime
from io import TextIOWrapper
from pathlib import Path

import structlog
from structlog.typing import EventDict, Processor, WrappedLogger

from gbe.errors import UserError
from gbe.runtime.shared_files import open_for_appending
from gbe.settings.daemon import LogSettings

_SECRET_FIELDS = frozenset({"key", "mac", "password"})
_URL_PASSWORD = re.compile(r"(://[^:/@\s]*:)[^\s/]*(?=@)|(\b(?:ssl)?password=)[^&\s]+")


def without_passwords(text: str) -> str:
    return _URL_PASSWORD.sub(lambda match: (match[1] or match[2]) + "***", text)


def _hide_secrets(_logger: WrappedLogger, _method: str, event: EventDict) -> EventDict:
    for name, value in event.items():
        if name in _SECRET_FIELDS:
            event[name] = "***"
        elif isinstance(value, str):
            event[name] = without_passwords(value)
    return event


class _DailyFile(logging.FileHandler):
    """Writes to gbe-DATE.log. Nothing is renamed, so a daemon and its standby can share the folder."""

    def __init__(self, directory: Path) -> None:
        self._directory = directory.absolute()
        super().__init__(self._todays_path(), encoding="utf-8")

    def _todays_path(self) -> str:
        return str(self._directory / f"gbe-{datetime.now(UTC):%Y-%m-%d}.log")

    def _open(self) -> TextIOWrapper:
        return open(self.baseFilename, "a", encoding="utf-8", opener=open_for_appending)

    def emit(self, record: logging.LogRecord) -> None:
        try:
            if (path := self._todays_path()) != self.baseFilename:
                self.baseFilename = path
                if previous := self.setStream(self._open()):
                    previous.close()
        except OSError:
            self.handleError(record)
        super().emit(record)


def configure(settings: LogSettings) -> None:
    common: list[Processor] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        # Use plain tracebacks. The decorated kind prints local variables, which can hold keys.
        structlog.processors.format_exc_info,
        _hide_secrets,
    ]

    def formatted(handler: logging.Handler, renderer: Processor) -> logging.Handler:
        steps = [structlog.stdlib.ProcessorFormatter.remove_processors_meta, renderer]
        handler.setFormatter(structlog.stdlib.ProcessorFormatter(processors=steps, foreign_pre_chain=common))
        return handler

    as_json = structlog.processors.JSONRenderer(default=str)
    readable = structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback)
    handlers = [formatted(logging.StreamHandler(), readable if sys.stderr.isatty() else as_json)]
    if settings.directory:
        try:
            Path(settings.directory).mkdir(parents=True, exist_ok=True)
            handlers.append(formatted(_DailyFile(Path(settings.directory)), as_json))
        except OSError as error:
            raise UserError(
                f"log.directory: cannot write to {settings.directory}: {error.strerror}"
            ) from None

    level = logging.getLevelNamesMapping()[settings.level.upper()]
    logging.basicConfig(handlers=handlers, level=level, force=True)
    structlog.configure(
        processors=[*common, structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        logger_factory=structlog.stdlib.LoggerFactory(),
        wrapper_class=structlog.make_filtering_bound_logger(level),
    )
