"""Running the commands of config/nagios.cfg as Nagios would."""

import re
import shlex
import sys
from pathlib import Path

from tests.support import needs

PLUGINS = Path("/usr/lib/nagios/plugins")


def example_commands():
    if not (PLUGINS / "check_http").exists():
        needs.missing("Debian's monitoring-plugins-basic")
    text = (needs.ROOT / "config/nagios.cfg").read_text()
    return dict(re.findall(r"command_name +(\S+)\n +command_line +(.+)", text))


def expand(command_line, port):
    macros = {"$USER1$": PLUGINS, "$HOSTADDRESS$": "127.0.0.1", "$ARG1$": port, "$ARG2$": 10, "$ARG3$": 50}
    for macro, value in (macros | {"/opt/gbe/bin/gbe": f"{sys.executable} -m gbe"}).items():
        command_line = command_line.replace(macro, str(value))
    return shlex.split(command_line)
