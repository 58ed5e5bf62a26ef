"""Writing SVG markup. All text is escaped, so a user's text can never become markup."""

import re
from html import escape

_UNPRINTABLE = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]")

Attributes = dict[str, str | float]


class Svg(str):
    """Finished markup, which a template takes as it is. Unlike Markup, it does not escape what is added to it."""

    def __html__(self) -> str:
        return self


def _spelt(value: str | float) -> str:
    if hasattr(value, "__html__"):
        return str(value)
    return escape(_UNPRINTABLE.sub(" ", value)) if isinstance(value, str) else f"{value:g}"


def element(name: str, /, *content: str, **attributes: str | float) -> Svg:
    """One element. Its children are escaped, unless they are Svg or a template's own markup.

    `stroke_width` gives stroke-width, and `class_` gives class.
    """
    given = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_spelt(value)}"' for key, value in attributes.items()
    )
    return Svg(f"<{name}{given}>{''.join(map(_spelt, content))}</{name}>" if content else f"<{name}{given}/>")
