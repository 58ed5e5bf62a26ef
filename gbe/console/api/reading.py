"""Reading a request's path, query and body, with errors that name what is wrong."""

from collections.abc import Mapping
from typing import Any

import msgspec
from aiohttp import web
from msgspec import inspect

from gbe.console.api.operation import JSON, Given
from gbe.errors import UserError

LARGEST_BODY = 65_536


def check_text(name: str, value: object) -> None:
    """PostgreSQL can hold neither a NUL nor half of a surrogate pair."""
    if isinstance(value, str) and any(letter == "\0" or "\ud800" <= letter <= "\udfff" for letter in value):
        raise UserError(f"{name}: it must be UTF-8 text, with no NUL")


def read_path(request: web.Request) -> Mapping[str, str]:
    for name, text in request.match_info.items():
        check_text(name, text)
    return request.match_info


def read_query(request: web.Request, shape: type[Given] | None) -> Given | None:
    types = {field.encode_name: field.type for field in msgspec.structs.fields(shape or Given)}
    values = {}
    for name, text in request.query.items():
        if name not in types:
            raise UserError(f"{name!r} is not a parameter here. There are: {', '.join(types) or 'none'}")
        if name in values:
            raise UserError(f"{name}: it is given twice")
        values[name] = _parameter(name, text, types[name])
    return msgspec.convert(values, shape) if shape else None


def _parameter(name: str, text: str, kind: Any) -> Any:
    check_text(name, text)
    described = inspect.type_info(kind)
    choices = isinstance(described, inspect.Metadata) and (described.extra_json_schema or {}).get("enum")
    if choices and text not in choices:
        raise UserError(f"{name}: {text!r} is not one of {', '.join(choices)}")
    try:
        return msgspec.convert(text, kind, strict=False)
    except msgspec.ValidationError as error:
        raise UserError(f"{name}: {text!r} will not do. {error}") from None


async def read_body(request: web.Request, shape: type[Given]) -> Given:
    # No page of another site can send this type, so a browser that remembers a token cannot be misused.
    if request.content_type != JSON:
        raise web.HTTPUnsupportedMediaType
    try:
        content = await request.clone(client_max_size=LARGEST_BODY).read()
        body = msgspec.json.decode(content or b"{}", type=shape)
    except msgspec.ValidationError as error:
        problem, _, place = str(error).partition(" - at `$.")
        raise UserError(f"{place.rstrip('`') or 'the body'}: {problem}") from None
    except (msgspec.DecodeError, UnicodeError, web.RequestPayloadError, ConnectionError) as error:
        raise UserError(f"the body is not JSON in UTF-8: {error}") from None
    for name, value in msgspec.structs.asdict(body).items():
        check_text(name, value)
    return body
