"""Reading a TOML file into sections, with errors that name the key at fault."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

import msgspec
from msgspec import inspect

from gbe.errors import UserError
from gbe.settings import Settings
from gbe.settings.base import Address

T = TypeVar("T")


def load_settings(path: Path | None) -> Settings:
    if path is None:
        return Settings()
    settings = load_toml(path, Settings)
    if settings.time_zone is not None:
        try:
            ZoneInfo(settings.time_zone)
        except (KeyError, ValueError, OSError):
            raise UserError(
                f"{path}: time_zone: {settings.time_zone!r} is not a zone name, such as Europe/Tallinn"
            ) from None
    return settings


def load_toml(path: Path, shape: type[T]) -> T:
    try:
        raw = path.read_bytes()
        marked_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        document = tomllib.loads(raw.decode("utf-16" if marked_utf16 else "utf-8-sig"))
        return msgspec.convert(
            _choices_as_spelt(document, inspect.type_info(shape), ""), shape, dec_hook=_decode_custom
        )
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise UserError(f"{path}: line {line} is not UTF-8; save the file as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise UserError(f"{path} is not valid TOML: {error}") from None
    except msgspec.ValidationError as error:
        raise UserError(f"{path}: {_name_the_key(str(error))}") from None


def _choices_as_spelt(value: Any, kind: inspect.Type, place: str) -> Any:
    """The value with each of its choices, which may be typed in any case, spelt as its setting spells it."""
    match kind, value:
        case inspect.LiteralType(values=choices), str():
            for choice in choices:
                if str(choice).casefold() == value.strip().casefold():
                    return choice
            raise msgspec.ValidationError(f"{place}: {value!r} is not one of: {', '.join(map(str, choices))}")
        case inspect.StructType(fields=fields), dict():
            return value | {
                name: _choices_as_spelt(value[name], field.type, f"{place}.{name}".lstrip("."))
                for field in fields
                if (name := field.encode_name) in value
            }
        case inspect.CollectionType(item_type=inner), list():
            return [_choices_as_spelt(item, inner, f"{place}[{index}]") for index, item in enumerate(value)]
        case inspect.UnionType(types=[inner, inspect.NoneType()]), _:
            return _choices_as_spelt(value, inner, place)
    return value


def _decode_custom(kind: type, value: Any) -> Any:
    if kind is Address:
        return Address.parse(value)
    raise NotImplementedError(kind)


def _name_the_key(message: str) -> str:
    problem, _, place = message.partition(" - at `$.")
    place = place.rstrip("`")
    prefix = f"{place}." if place else ""
    if unknown := re.fullmatch(r"Object contains unknown field `(.*)`", problem):
        return f"{prefix}{unknown[1]} is not a setting"
    if missing := re.fullmatch(r"Object missing required field `(.*)`", problem):
        return f"{prefix}{missing[1]} is missing"
    return f"{place}: {problem}" if place else problem
