"""The headers and the body of a webhook's request: GBE's own JSON, or a rule's templates."""

import json
from collections.abc import Callable, Mapping
from datetime import UTC, datetime, tzinfo
from typing import Any
from urllib.parse import quote_plus

import jinja2
import msgspec
from jinja2.sandbox import SandboxedEnvironment
from markupsafe import Markup

from gbe.notify.events import Event, for_chat, headline, one_line, particulars, trial_event, trouble_key

# A mass silence can name thousands of aids, and chats refuse long messages.
_LONGEST_LINE = 1000


def _as_text(value: Any) -> str:
    if isinstance(value, str | jinja2.Undefined):
        return str(value)
    return "" if value is None else json.dumps(value)


def _in_json(value: Any) -> str:
    """Text is escaped to stand between quotes. What the filter `tojson` gives is JSON already."""
    if isinstance(value, str) and not isinstance(value, Markup):
        return json.dumps(value)[1:-1]
    return _as_text(value)


def _in_form(value: Any) -> str:
    return quote_plus(_as_text(value))


def _template(source: str, write_value: Callable[[Any], str]) -> jinja2.Template:
    environment = SandboxedEnvironment(undefined=jinja2.StrictUndefined, finalize=write_value)
    environment.filters["chat"] = lambda value: for_chat(one_line(_as_text(value)))
    try:
        return environment.from_string(source)
    except jinja2.TemplateSyntaxError as error:
        raise ValueError(f"line {error.lineno} of a template: {error.message}") from None


class RequestWriter:
    """Raises ValueError for a template that is faulty, when it is made or when it is used."""

    def __init__(self, headers: Mapping[str, str], body: str | None, zone: tzinfo) -> None:
        self._zone = zone
        media_type = next(
            (text.lower() for name, text in headers.items() if name.lower() == "content-type"), None
        )
        if media_type is None:
            headers = {"Content-Type": "application/json", **headers}
        self._is_json = media_type is None or "json" in media_type
        write_value = (
            _in_json if self._is_json else _in_form if "urlencoded" in (media_type or "") else _as_text
        )
        self._headers = {name: _template(text, _as_text) for name, text in headers.items()}
        self._body = None if body is None else _template(body, write_value)
        # So that a mistake shows at the start, and not at the first alarm.
        trial = trial_event(datetime.now(UTC))
        for active in (True, False):
            ended = None if active else trial.began
            self.write(msgspec.structs.replace(trial, active=active, ended=ended, severity="critical"))

    def write(self, event: Event) -> tuple[dict[str, str], bytes]:
        title, lines = headline(event), [line[:_LONGEST_LINE] for line in particulars(event, self._zone)]
        fields = msgspec.to_builtins(event) | {"text": for_chat("\n".join((title, *lines)))}
        values = fields | {"title": title, "message": "\n".join(lines), "key": trouble_key(event)}
        try:
            headers = {name: one_line(text.render(values)).strip() for name, text in self._headers.items()}
            body = None if self._body is None else self._body.render(values)
        except Exception as error:  # A template is a small program, and can raise anything.
            raise ValueError(f"a template failed: {error}") from None
        if body is None:
            return headers, msgspec.json.encode(fields)
        if self._is_json:
            try:
                json.loads(body)
            except ValueError as error:
                raise ValueError(f"the body is not JSON ({error}); mend it, or set a Content-Type") from None
        return headers, body.encode()
