import codecs

import msgspec
import pytest

from gbe.errors import UserError
from gbe.settings import Settings
from gbe.settings.loading import load_settings
from tests.support.needs import ROOT


def plain(settings):
    return msgspec.to_builtins(settings, enc_hook=str)


def test_the_example_shows_the_defaults_and_what_it_comments_out_is_valid(tmp_path):
    example = ROOT / "config/gbe.toml"
    assert plain(load_settings(example)) == plain(Settings())
    lines = example.read_text().splitlines()[6:]
    (tmp_path / "all.toml").write_text(
        "\n".join(s[2:] if s[:2] == "# " and (" = " in s or "[[" in s) else s for s in lines)
    )
    everything = plain(load_settings(tmp_path / "all.toml"))
    for table in ("controllers", "router", "health", "store", "log"):
        assert None not in everything[table].values(), table


@pytest.mark.parametrize(
    ("toml", "complaint"),
    [
        ("[store]\nflush_intervall_s = 5", "store.flush_intervall_s is not a setting"),
        ("[controlers]", "controlers is not a setting"),
        ("[store]\nflush_interval_s = -1", "store.flush_interval_s: Expected `float` > 0"),
        ("[store]\nflush_interval_s = nan", "store.flush_interval_s"),
        ('[health]\nlisten = "7522"', "health.listen: '7522' is not HOST:PORT"),
        ('time_zone = "Europe/Talinn"', "time_zone: 'Europe/Talinn' is not a zone"),
        ('[log]\nlevel = "loud"', "log.level: 'loud' is not one of: debug, error, info, warning"),
        ("[router\n", "not valid TOML.*line 1"),
    ],
)
def test_a_mistake_is_named(tmp_path, toml, complaint):
    (tmp_path / "gbe.toml").write_text(toml)
    with pytest.raises(UserError, match=complaint):
        load_settings(tmp_path / "gbe.toml")


@pytest.mark.parametrize("mark", [codecs.BOM_UTF8, codecs.BOM_UTF16_LE])
def test_a_file_saved_by_notepad_reads_like_a_clean_one(tmp_path, mark):
    text = '[log]\r\ndirectory = "päevik"\r\n'
    (tmp_path / "gbe.toml").write_bytes(
        mark + text.encode("utf-8" if mark == codecs.BOM_UTF8 else "utf-16-le")
    )
    assert load_settings(tmp_path / "gbe.toml").log.directory == "päevik"


def test_a_choice_is_read_in_any_case(tmp_path):
    (tmp_path / "gbe.toml").write_text('[log]\nlevel = "INFO"')
    assert load_settings(tmp_path / "gbe.toml").log.level == "info"
