"""Bytes to text, for files that do not say how they are encoded."""

import codecs
import re
from itertools import islice

from gbe.errors import UserError
from gbe.tables.advice import advice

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
_JUMBLED = re.compile("[а-яά-ώ][А-ЯΆ-Ω]|[А-яΆ-ώ][±©®§]|[±©®§][А-яΆ-ώ]")
_ONLY_ACCENTS = re.compile(r"[\xdf-\u017f]{4}")
_FROM_FOREIGN_LETTER = re.compile(rb"[\x80-\xff][A-Za-z\x80-\xff]{0,30}")
_LETTERS_AT_END = re.compile(rb"[A-Za-z]*\Z")
_WORDS_JUDGED = 100_000
# Their letters cannot be judged, so they are only suggested.
_DOUBLE_BYTE_PAGES = ["gbk", "gb18030", "big5", "cp932", "cp949"]
_OTHER_SCRIPT_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874"]


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    """The file's text. An encoding that had to be inferred is added to `notes`."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    stated = encoding or marked or _unmarked_utf16(content)
    binary = UserError(
        "this is in no format that is read, such as CSV, XLSX or GeoJSON: it holds binary data"
    )
    try:
        text = content.decode(stated or "utf-8")
    except UnicodeDecodeError as error:
        if stated:
            line = content[: error.start].decode(stated, "replace").count("\n") + 1
            raise UserError(f"line {line} is not valid {stated}; {_name_the_encoding()}") from None
        if b"\0" in content:
            raise binary from None
        return decode(content, _code_page(content, error.start, notes), notes)
    except (LookupError, ValueError):
        raise UserError(f"{encoding!r} is not an encoding; try utf-8, cp1252 or cp1257") from None
    if "\0" in text:
        raise binary
    # Ctrl-Z ends the files of old DOS programs.
    return text.lstrip("\ufeff").rstrip("\x1a")


def _unmarked_utf16(content: bytes) -> str | None:
    start = content[:400]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _foreign_words(content: bytes) -> list[bytes]:
    words: dict[bytes, None] = {}
    for found in islice(_FROM_FOREIGN_LETTER.finditer(content), _WORDS_JUDGED):
        before = _LETTERS_AT_END.search(content, max(0, found.start() - 30), found.start())
        words[(before[0] if before else b"") + found[0]] = None
    return list(words)


def _is_utf8_with_a_slip(sample: bytes) -> bool:
    text = sample.decode("utf-8", "replace").lower()
    slips = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) < 2 * slips:
        return False
    # Many Chinese characters in GBK are valid UTF-8 too, but then they spell no language.
    letters = {letter for letter in set(text) - _SIGNS - {"\ufffd"} if not letter.isascii()}
    alphabets = (alphabet for alphabets in _WINDOWS_PAGES.values() for alphabet in alphabets)
    return any(letters <= set(alphabet) for alphabet in alphabets) or not _that_decode(
        sample, _DOUBLE_BYTE_PAGES
    )


def _that_decode(sample: bytes, pages: list[str]) -> list[str]:
    return [page for page in pages if "\ufffd" not in sample.decode(page, "replace")]


def _suggestions(sample: bytes) -> list[str]:
    """By the look of the words: an accent stands alone among Latin letters, and other scripts make runs."""
    runs = re.findall(rb"[\x80-\xff]+", sample)
    in_runs = sum(len(run) for run in runs if len(run) > 1) > sum(len(run) == 1 for run in runs)
    pages = (
        [*_DOUBLE_BYTE_PAGES, *_OTHER_SCRIPT_PAGES]
        if in_runs
        else ["cp1252", "cp1257", "cp1250", "cp932", "big5"]
    )
    return _that_decode(sample, pages)[: 6 if in_runs else 3] or pages[:3]


def _fits(words: bytes, page: str, alphabets: list[str]) -> bool:
    try:
        cased = words.decode(page)
    except UnicodeDecodeError:
        return False
    text = cased.lower()
    # Double-byte text reads as Cyrillic or Greek letters in random case, with signs among them.
    if len(_JUMBLED.findall(cased)) * 10 > words.count(b" ") + 1:
        return False
    if _SIGN_IN_WORD.search(text) or _MIXED_SCRIPTS.search(text) or _ONLY_ACCENTS.search(text):
        return False
    letters = {letter for letter in set(text) - _SIGNS if not letter.isascii()}
    return any(letters <= set(alphabet) for alphabet in alphabets)


def _name_the_encoding() -> str:
    return advice("give --encoding", on_a_page="fill in the encoding")


def _code_page(content: bytes, first_slip: int, notes: list[str]) -> str:
    words = _foreign_words(content)
    sample = b" ".join(words)
    if _is_utf8_with_a_slip(sample):
        line = content.count(b"\n", 0, first_slip) + 1
        raise UserError(
            f"the file is UTF-8, but line {line} has a byte that is not; retype it, or {_name_the_encoding()}"
        )
    readings: dict[str, str] = {}
    for pages in (_WINDOWS_PAGES, _OLDER_PAGES):
        for page, alphabets in pages.items():
            if _fits(sample, page, alphabets):
                readings.setdefault(sample.decode(page), page)
        if readings:
            break
    if len(readings) == 1:
        (page,) = readings.values()
        notes.append(
            f"the file is not UTF-8, and was read as {page}; if that is wrong, {_name_the_encoding()}"
        )
        return page

    rivals = list(readings.values()) or _suggestions(sample)
    word = max(words, key=lambda word: len({word.decode(page, "replace") for page in rivals}))
    line = content.count(b"\n", 0, content.find(word)) + 1
    # The word itself is not quoted: it could be part of a key.
    raise UserError(
        f"line {line} is not UTF-8, and its letters do not show which code page it is in. "
        f"{_name_the_encoding().capitalize()} with one such as {' or '.join(rivals)}, or save the file as UTF-8"
    )
