"""Bytes to text, for files that do not say how they are encoded."""

import codecs
import re

from gbe.errors import UserError

# UTF-32's marks come first, because one of them begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}

# Statistical detectors need prose, and a register may hold only three accented letters. So a code page
# is judged by whether its letters all belong to one coastal language. These are each language's own.
_WESTERN = ["àâæçéèêëîïôœùûüÿ", "äöüßé", "åäöéüšž", "æøåéüö", "áéíñóúü", "áàâãçéêíóôõú", "àèéìíòóùúçï"]
_ESTONIAN = "õäöüšžåé"
_ANY_WESTERN = [*_WESTERN, _ESTONIAN, "áðéíóúýþæöø"]
_WINDOWS_PAGES = {
    "cp1252": _ANY_WESTERN,
    "cp1257": [_ESTONIAN, "āčēģīķļņšūž", "ąčęėįšųūž"],
    "cp1250": ["ąćęłńóśźż", "čćđšž", "ăâîşţ"],
    "cp1254": ["çğıöşüâi\u0307"],
    "cp1251": ["абвгдеёжзийклмнопрстуфхцчшщъыьэюяєіїґ"],
    "cp1253": ["αβγδεζηθικλμνξοπρστυφχψωςάέήίόύώϊϋΐΰ"],
}
# Tried only when no Windows page fits.
_OLDER_PAGES = {"cp850": _ANY_WESTERN, "mac-roman": _ANY_WESTERN}
_SIGNS = set("°º´‘’“”„«»–—…·©®€£§±²³½×№\xa0")
_SIGN_IN_WORD = re.compile(r"(?:[^\W\d_][°“”„«»…©®€§±²½×№]|[£³])[^\W\d_]")
_MIXED_SCRIPTS = re.compile(r"[a-z][\u0370-\u04ff]|[\u0370-\u04ff][a-z]")
_ONLY_ACCENTS = re.compile(r"[\xdf-\u017f]{4}")
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,30}[\x80-\xff][A-Za-z\x80-\xff]{0,30}")


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    """The file's text. An encoding that had to be inferred is added to `notes`."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    stated = encoding or marked or _unmarked_utf16(content)
    try:
        text = content.decode(stated or "utf-8")
    except LookupError:
        raise UserError(f"{encoding!r} is not an encoding; try utf-8, cp1252 or cp1257") from None
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(stated or "utf-8", "replace").count("\n") + 1
        if not stated and _mostly_utf8(content):
            raise UserError(f"the file is UTF-8, but line {line} has a byte that is not; retype it") from None
        if stated:
            raise UserError(f"line {line} is not valid {stated}; name the encoding with --encoding") from None
        text = _from_code_page(content, notes)
    if "\0" in text:
        raise UserError("this is not a CSV, XLSX or GeoJSON file: it holds binary data")
    # Ctrl-Z ends the files of old DOS programs.
    return text.lstrip("\ufeff").rstrip("\x1a")


def _unmarked_utf16(content: bytes) -> str | None:
    start = content[:400]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _mostly_utf8(content: bytes) -> bool:
    text = content.decode("utf-8", "replace")
    return len(text) - len(text.encode("ascii", "ignore")) >= 2 * text.count("\ufffd")


def _fits(words: bytes, page: str, alphabets: list[str]) -> bool:
    try:
        text = words.decode(page).lower()
    except UnicodeDecodeError:
        return False
    if _SIGN_IN_WORD.search(text) or _MIXED_SCRIPTS.search(text) or _ONLY_ACCENTS.search(text):
        return False
    letters = {letter for letter in set(text) - _SIGNS if not letter.isascii()}
    return any(letters <= set(alphabet) for alphabet in alphabets)


def _from_code_page(content: bytes, notes: list[str]) -> str:
    if b"\0" in content:
        return "\0"
    words = list(dict.fromkeys(_FOREIGN_WORD.findall(content)))
    sample = b" ".join(words)
    readings: dict[str, str] = {}
    for pages in (_WINDOWS_PAGES, _OLDER_PAGES):
        for page, alphabets in pages.items():
            if _fits(sample, page, alphabets):
                readings.setdefault(sample.decode(page), page)
        if readings:
            break
    if len(readings) == 1:
        (page,) = readings.values()
        notes.append(f"the file is not UTF-8, and was read as {page}; if that is wrong, give --encoding")
        return content.decode(page)

    rivals = list(readings.values()) or ["cp1252", "cp1257", "cp1250"]
    word = max(words, key=lambda word: len({word.decode(page, "replace") for page in rivals}))
    line = content.count(b"\n", 0, content.find(word)) + 1
    # The word itself is not quoted: it could be part of a key.
    raise UserError(
        f"line {line} is not UTF-8, and its letters do not show which code page it is in. "
        f"Give --encoding with one such as {' or '.join(rivals)}, or save the file as UTF-8"
    )
