"""What a program may rely on in GBE, as plain data.

Of the Python names, that is only those which the manual offers, in the table under "Compatibility" in
development.md. The lists of 0.1.0 and 0.2.0 hold every public name, because those releases promised them all.

To store a release's list, run this from that release's checkout, with GBE_DATA_DIR set to an empty folder:

    python tests/compatibility/surface.py > tests/compatibility/released/VERSION.json
"""

import ast
import asyncio
import importlib
import inspect
import json
import os
import pkgutil
import re
import sys

import aiohttp.web
import click
import msgspec

OFFERED_PACKAGES = ("protocol", "simulators")
OFFERED_NAMES = {
    "gbe": ["__version__"],
    "gbe.errors": ["UserError"],
    "gbe.settings": ["Settings"],
    "gbe.settings.loading": ["load_settings"],
    "gbe.store.database": ["Database", "open_database"],
    "gbe.accounting.report": ["Report", "Session"],
    "gbe.daemon.serve": ["Daemon"],
}
_COLUMNS = """
    select c.relname, array_agg(a.attname || ' ' || format_type(a.atttypid, null) order by a.attnum)
    from pg_class c join pg_attribute a on a.attrelid = c.oid and a.attnum > 0 and not a.attisdropped
    where c.relnamespace = 'gbe'::regnamespace group by c.relname
"""
_FUNCTIONS = """
    select proname, pg_get_function_arguments(oid), pg_get_function_result(oid)
    from pg_proc where pronamespace = 'gbe'::regnamespace order by 1, 2
"""


def parameters(function):
    """As written in a `def`, with "=..." for a default that is no plain value. None if it cannot be told."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return None

    def spelt(p):
        kind = {p.VAR_POSITIONAL: "*", p.VAR_KEYWORD: "**", p.KEYWORD_ONLY: "keyword "}.get(p.kind, "")
        plain = p.default is None or type(p.default) in (bool, int, float, str)
        return kind + p.name + ("" if p.default is p.empty else f"={p.default!r}" if plain else "=...")

    return [spelt(parameter) for parameter in signature.parameters.values()]


def _defined(body):
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield node.name, node
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in getattr(node, "targets", None) or [node.target]:
                yield from ((name.id, None) for name in ast.walk(target) if isinstance(name, ast.Name))
        elif isinstance(node, ast.If):
            yield from _defined(node.orelse)


def _members(owner, body, prefix=""):
    for name, node in _defined(body):
        if (name == "__version__" or not name.startswith("_")) and hasattr(owner, name):
            value = getattr(owner, name)
            yield prefix + name, parameters(value) if node and not isinstance(value, click.Command) else None
            if isinstance(node, ast.ClassDef):
                yield from _members(value, node.body, f"{prefix}{name}.")


def _names_in(module_name):
    module = importlib.import_module(module_name)
    return dict(_members(module, ast.parse(inspect.getsource(module)).body))


def python_names():
    found = {}
    for module, offered in OFFERED_NAMES.items():
        found[module] = {name: p for name, p in _names_in(module).items() if name.split(".")[0] in offered}
    for package in OFFERED_PACKAGES:
        inside = pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}.")
        found |= {module: _names_in(module) for module in (package, *(each.name for each in inside))}
    return found


def flags():
    from gbe.cli.main import gbe

    def walk(command, path):
        yield path, {
            "arguments": [p.name + "?" * (not p.required) for p in command.params if isinstance(p, click.Argument)],
            "options": {
                spelling: {"required": p.required, "choices": sorted(getattr(p.type, "choices", ()))}
                for p in command.params
                if isinstance(p, click.Option) and p.name != "config"
                for spelling in p.opts + p.secondary_opts
            },
        }  # fmt: skip
        if isinstance(command, click.Group):
            context = click.Context(command)
            for name in command.list_commands(context):
                yield from walk(command.get_command(context, name), f"{path} {name}")

    return dict(walk(gbe, "gbe"))


def _api_routes():
    from gbe.console.api.operation import ROOT
    from gbe.console.api.serving import OPERATIONS, api_routes

    # What is served, which includes the description. The patterns of its path parameters are no part of it.
    for route in api_routes(None):
        yield f"api {route.method} {re.sub(r':[^}]*', '', route.path)}"
    for operation in OPERATIONS:
        route = f"api {operation.method} {ROOT}{operation.path}"
        yield f"{route} as {operation.role}"
        for shape in filter(None, (operation.query, operation.body)):
            yield from (f"{route} takes {field.encode_name}" for field in msgspec.structs.fields(shape))


async def routes():
    from gbe.console.pages import find_pages
    from gbe.console.sign_in.signing_in import SigningIn
    from gbe.health.server import HealthServer
    from gbe.health.vitals import Vitals
    from gbe.settings.base import Address
    from gbe.settings.daemon import HealthSettings

    found = [f"console {route.method} {route.path}" for route in SigningIn(None).routes()]
    found += _api_routes()
    for page in find_pages():
        for path, route in page.routes.items():
            found.append(f"console GET {path} as {route.role}")
            found += (f"console POST {path} {name} as {role}" for name, (role, _) in route.actions.items())
    health = HealthServer(HealthSettings(listen=Address("127.0.0.1", 0)), Vitals(60))
    await health.open()
    app: aiohttp.web.Application = health._runner.app
    found += (f"health {route.method} {route.resource.canonical}" for route in app.router.routes())
    await health.close()
    return sorted(found)


def settings():
    from gbe.settings import Settings

    def walk(kind, path):
        if isinstance(kind, msgspec.inspect.StructType):
            for field in kind.fields:
                name = f"{path}.{field.encode_name}".lstrip(".")
                default = field.default
                plain = not isinstance(default, msgspec.Struct) and default is not msgspec.NODEFAULT
                yield name, "required" if field.required else repr(default) if plain else "optional"
                yield from walk(field.type, name)
        yield from ((f"{path}={value}", "choice") for value in getattr(kind, "values", ()))
        for inner in (*getattr(kind, "types", ()), *filter(None, [getattr(kind, "item_type", None)])):
            yield from walk(inner, path)

    return dict(walk(msgspec.inspect.type_info(Settings), ""))


async def sql(connection):
    functions = {}
    for name, arguments, result in await connection.fetch(_FUNCTIONS):
        columns = re.sub(r"^TABLE\((.*)\)$", r"\1", result or "")
        functions.setdefault(name, []).append(
            [re.split(r", (?=\S+ )", part) for part in (arguments, columns)]
        )
    return {"views": dict(sorted(map(tuple, await connection.fetch(_COLUMNS)))), "functions": functions}


async def _whole():
    from gbe.store.database import open_database

    async with open_database() as database, database.connection() as connection:
        parts = {"python": python_names(), "flags": flags(), "settings": settings()}
        return parts | await sql(connection) | {"routes": await routes()}


if __name__ == "__main__":
    import structlog

    structlog.configure(logger_factory=structlog.PrintLoggerFactory(sys.stderr))
    sys.path.insert(0, os.getcwd())
    sections = []
    for section, entries in asyncio.run(_whole()).items():
        if isinstance(entries, dict):
            lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
            sections.append(f'"{section}": {{\n{lines}\n}}')
        else:
            sections.append(f'"{section}": {json.dumps(entries, indent=0)}')
    print("{\n" + ",\n".join(sections) + "\n}")
