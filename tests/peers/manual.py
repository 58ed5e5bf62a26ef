"""Reading steps and examples out of the manual, so that the tests do what it says."""

import re
import shlex

from tests.support.needs import ROOT


def text(page, root=ROOT):
    """The page, which may lie in any folder of docs/, or beside it as the README does."""
    return "\n".join(path.read_text() for path in sorted([*root.glob(page), *(root / "docs").rglob(page)]))


def blocks(page, heading, language, root=ROOT):
    """The fenced blocks between that heading and the next. With no heading, all of the page's."""
    found, under = [], None
    for part in re.finditer(r"^```(\w*)\n(.*?)^```$|^#+ ([^\n]+)", text(page, root), re.M | re.S):
        under = part[3] or under
        if part[1] == language and heading in (under, None):
            found.append(part[2])
    assert found, f"{page} has no {language} block under {heading!r}"
    return found


def arguments(page, beginning):
    """What follows `gbe` in the page's shortest command that begins like this."""
    lines = [line for block in blocks(page, None, "sh") for line in block.splitlines()]
    commands = [shlex.split(line, comments=True)[1:] for line in lines if line.startswith(beginning)]
    assert commands, f"{page} has no command that begins with {beginning!r}"
    return min(commands, key=len)


def replaced(text, changes):
    """An example with this machine's addresses and paths. Each one that it replaces must be there."""
    for old, new in changes.items():
        assert old in text, f"the example no longer has {old!r}:\n{text}"
        text = text.replace(old, str(new))
    return text
