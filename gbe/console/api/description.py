"""The OpenAPI description, made from the operations' own types."""

import inspect
import re
from collections.abc import Iterator, Sequence
from typing import Any

import msgspec

from gbe import __version__
from gbe.console.api.operation import IDEMPOTENCY_KEY, JSON, ROOT, Operation, Problem
from gbe.console.api.versions import IF_MATCH, reader_of

PATH = "/openapi.json"

Schema = dict[str, Any]

_REFERENCE = "#/components/schemas/{name}"
_IN_PATH: dict[str, Schema] = {"id": {"type": "integer", "minimum": 0}, "number": {"type": "string"}}
_SIGN_IN = {
    "bearer": {"type": "http", "scheme": "bearer", "description": "A token from `gbe token add`."},
    "basic": {"type": "http", "scheme": "basic", "description": "Any name, with a token as the password."},
}
_IDEMPOTENCY: Schema = {
    "name": IDEMPOTENCY_KEY,
    "in": "header",
    "description": "For 30 days, the same key with the same request gets the first answer again, and changes nothing.",
    "schema": {"type": "string", "minLength": 1, "maxLength": 255},
}
_VERSION: Schema = {
    "name": IF_MATCH,
    "in": "header",
    "description": "The ETag with which the thing was read. The call is refused if it has been changed since.",
    "schema": {"type": "string"},
}
_OWN: Schema = {
    "operationId": "get_description",
    "summary": "This description.",
    "security": [],
    "responses": {"200": {"description": "OpenAPI 3.1.", "content": {JSON: {"schema": {"type": "object"}}}}},
}


def describe(operations: Sequence[Operation]) -> Schema:
    shapes = [Problem, *(shape for one in operations for shape in (one.body, one.answer) if shape)]
    paths: Schema = {PATH: {"get": _OWN}}
    for operation in operations:
        described = paths.setdefault(operation.path, {})[operation.method.lower()] = _operation(operation)
        if operation.body and reader_of(operation, operations):
            described["parameters"].append(_VERSION)
            described["responses"]["412"] = {
                "description": "It has been changed since.",
                "content": _content(Problem),
            }
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "GBE",
            "version": __version__,
            "description": "Marine aids to navigation: state, alarms, faults and availability. "
            "A later release may add fields, and values to a list of choices.",
        },
        "servers": [{"url": ROOT}],
        "security": [{scheme: []} for scheme in _SIGN_IN],
        "paths": paths,
        "components": {
            "schemas": msgspec.json.schema_components(shapes, ref_template=_REFERENCE)[1],
            "securitySchemes": _SIGN_IN,
        },
    }


def _content(shape: type, media_type: str = JSON) -> Schema:
    return {media_type: {"schema": {"$ref": _REFERENCE.format(name=shape.__name__)}}}


def _operation(operation: Operation) -> Schema:
    summary, _, more = (inspect.getdoc(operation.work) or "").partition("\n\n")
    answers = {
        str(status): {"description": cause, "content": _content(Problem)}
        for status, cause in _problems(operation)
    }
    success = {"description": "Done.", "content": _content(operation.answer, operation.media_type)}
    described: Schema = {
        "operationId": operation.work.__name__,
        "summary": summary,
        "description": f"{more}\n\nIt needs the {operation.role} role.".strip(),
        "parameters": list(_parameters(operation)),
        "responses": {str(operation.status): success, **answers},
    }
    if operation.body:
        described["requestBody"] = {"required": True, "content": _content(operation.body)}
    return described


def _problems(operation: Operation) -> Iterator[tuple[int, str]]:
    yield 400, "A parameter or the body is not as described."
    yield 401, "There is no valid token."
    if operation.role != "reader":
        yield 403, "The token's role is too low, or the change is not to its own aids."
    if "{" in operation.path:
        yield 404, "The path names something that does not exist."
    if operation.body:
        yield 413, "The body is too large."
        yield 415, f"The body is not sent as {JSON}."
        yield 422, f"The change is refused, or its {IDEMPOTENCY_KEY} was used for another request."
    yield 429, "The token has made too many calls. Retry-After says how many seconds to wait."
    yield 503, "The database does not answer, or took too long."


def _parameters(operation: Operation) -> Iterator[Schema]:
    for name in re.findall(r"\{(\w+)\}", operation.path):
        yield {"name": name, "in": "path", "required": True, "schema": _IN_PATH[name]}
    if operation.body:
        yield _IDEMPOTENCY
    for field in msgspec.structs.fields(operation.query) if operation.query else ():
        schema = msgspec.json.schema(field.type)
        # A query has no null: the parameter is left out.
        schema |= next((one for one in schema.pop("anyOf", ()) if one.get("type") != "null"), {})
        if field.default:
            schema["default"] = field.default
        words = {"description": schema.pop("description")} if "description" in schema else {}
        yield {"name": field.encode_name, "in": "query", **words, "schema": schema}
