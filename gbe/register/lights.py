"""The register's `light` column, which light lists fill with each light's character."""

import re

from gbe.tables.cell_text import Locale
from gbe.tables.spellings import NO, YES

_LIT = YES | {"lit", "lighted"}
_UNLIT = NO | {"unlit", "unlighted", "no light", "not lit"}
# The international abbreviations, and the German ones.
_RHYTHM = r"(?:f|l?[ .]?fl|f[ .]?fl|i?[ .]?[vu]?[ .]?qk?|iso|occ?|mo|blz|blk|glt|ubr|s?fkl)"
_COLOURS = r"(?:[wrgy]|bu){0,4}"
_CHARACTER = re.compile(
    rf"(?:\d\d? ?)?(?:(?:aero|dir|alt?|gp)[ .]{{0,2}}){{0,3}}(?:{_RHYTHM}|(?:dir|alt?)[ .]{{0,2}}){_COLOURS}(?![a-z/])"
)


def light(text: str, _locale: Locale) -> str:
    word = text.lower()
    # F is a fixed light. f is how PostgreSQL writes false.
    if word in _UNLIT and text != "F":
        return "none"
    return "night" if word in _LIT or _CHARACTER.match(word) else word


def mend_lights(cells: list[str]) -> list[str]:
    """Beside T, an F in either case means false. Beside other characters it means a fixed light."""
    words = {cell.strip().lower() for cell in set(cells)}
    if "t" in words:
        meant = "no"
    elif any(map(_CHARACTER.match, words - {"f"})):
        meant = "F"
    else:
        return cells
    return [meant if cell.strip() in ("f", "F") else cell for cell in cells]
