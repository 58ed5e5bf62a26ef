"""Using the API, with every exchange held to the OpenAPI description that the console serves."""

import json
import re
from typing import Any, NamedTuple

from openapi_schema_validator import OAS31Validator, oas31_format_checker
from yarl import URL


class Reply(NamedTuple):
    status: int
    json: Any
    headers: Any


class Api:
    def __init__(self, client, description, token):
        self.client, self.description, self.token = client, description, token
        # The operations that have succeeded.
        self.used = set()

    def _validate(self, value, schema):
        whole = schema | {"components": self.description["components"]}
        OAS31Validator(whole, format_checker=oas31_format_checker).validate(value)

    def _described(self, method, path):
        for template, methods in self.description["paths"].items():
            if re.fullmatch(re.sub(r"\{\w+\}", "[^/]+", template), path):
                return methods[method.lower()]
        raise AssertionError(f"{path} is not described")

    async def call(self, method, address, body=None, /, token=None, headers=None, **query):
        """`address` is sent as it is written. A body of bytes is too."""
        url = URL(f"/api/v1{address}", encoded=True)
        url = url.update_query(query) if query else url
        sent = {"Authorization": f"Bearer {token or self.token}", "Content-Type": "application/json"}
        content = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        answer = await self.client.request(method, url, data=content, headers=sent | (headers or {}))
        reply = Reply(answer.status, json.loads(answer.body), answer.headers)

        operation = self._described(method, url.raw_path.removeprefix("/api/v1"))
        assert str(reply.status) in operation["responses"], (address, body, reply)
        media = operation["responses"][str(reply.status)]["content"]
        self._validate(reply.json, media[answer.headers["Content-Type"]]["schema"])
        if reply.status < 300:
            self.used.add(operation["operationId"])
            parameters = {one["name"]: one["schema"] for one in operation.get("parameters", ())}
            for name, value in query.items():
                self._validate(value, parameters[name])
            if body is not None:
                self._validate(body, operation["requestBody"]["content"]["application/json"]["schema"])
        return reply

    async def get(self, address, /, **query):
        reply = await self.call("GET", address, **query)
        assert reply.status == 200, reply
        return reply.json

    async def send(self, address, /, method="POST", **body):
        reply = await self.call(method, address, body)
        assert reply.status < 300, reply
        return reply.json

    async def listed(self, address, key, /, **query):
        """One field of every item, a page of two at a time."""
        found, cursor = [], ""
        while cursor is not None:
            page = await self.get(address, limit=2, cursor=cursor, **query)
            found, cursor = found + [item[key] for item in page["items"]], page["next_cursor"]
        return found
