"""A source's token or password, from the settings, a file or the environment. Only the daemon reads them."""

import codecs
import os
from pathlib import Path
from typing import Literal

from gbe.errors import UserError
from gbe.settings.telemetry import SourceSettings, check_token


def read_secret(source: SourceSettings, key: Literal["token", "password"]) -> str | None:
    secret: str | None = getattr(source, key)
    if (path := getattr(source, f"{key}_file")) is not None:
        setting = f"telemetry source {source.name}: {key}_file"
        try:
            raw = Path(path).read_bytes()
            marked_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
            secret = raw.decode("utf-16" if marked_utf16 else "utf-8-sig").strip("\r\n")
        except OSError as error:
            raise UserError(f"{setting}: cannot read {path}: {error.strerror}") from None
        except ValueError:
            raise UserError(f"{setting}: {path} is not UTF-8") from None
        if not secret:
            raise UserError(f"{setting}: {path} is empty")
    elif (name := getattr(source, f"{key}_env")) is not None and not (secret := os.environ.get(name)):
        raise UserError(f"telemetry source {source.name}: {key}_env: the variable {name} is not set")
    return secret


def read_token(source: SourceSettings) -> str:
    token = (read_secret(source, "token") or "").strip()
    try:
        check_token(token)
    except ValueError as error:
        raise UserError(f"telemetry source {source.name}: {error}") from None
    return token
