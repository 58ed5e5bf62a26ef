import json

import msgspec
import pytest

from gbe.errors import UserError
from gbe.sources.replay.replayer import replay
from gbe.sources.telemetry.payload import Message
from gbe.sources.telemetry.trying import field_rows
from tests.sources.telemetry.rig import add_fitted_aid, mapping

RULES = 'readings.solar_a = "panel.amps"\nreadings.load_a = { path = "load_ma", scale = 0.001 }'


async def test_a_sources_settings_map_any_named_numbers(db, database, tmp_path):
    await add_fitted_aid(db, "1", "s:a")
    payloads = [
        {"time": 1_774_732_200, "volts": 12.6, "panel": {"amps": "1.5"}, "load_ma": 250},
        {"time": 1_774_732_260, "panel": {"amps": 0}},
        # The same moment and another reading, which is no repeat.
        {"time": 1_774_732_260, "load_ma": 100},
        {"time": 1_774_732_320, "volts": 12.5, "load_ma": "high"},
    ]
    (file := tmp_path / "said.json").write_text(json.dumps([{"device": "a"} | one for one in payloads]))
    async with database.connection() as connection:
        await replay(connection, [file], source=mapping("json", RULES))
    assert list(map(tuple, await db.fetch("select name, value from gbe.readings order by at, name"))) == [
        ("load_a", 0.25),
        ("solar_a", 1.5),
        ("volts", 12.6),
        ("load_a", 0.1),
        ("solar_a", 0),
        ("volts", 12.5),
    ]
    last = await db.fetchrow("select readings, dropped from gbe_store.report order by time desc")
    assert tuple(last) == (None, 'readings.load_a: "high" at load_ma is not a number')
    tried = list(field_rows(mapping("json", RULES), Message(json.dumps(payloads[0]).encode())))
    assert tried[-1] == ("readings.load_a", "load_ma", "250", "0.25")


@pytest.mark.parametrize(
    ("rule", "complaint"),
    [
        ('readings."Solar A" = "x"', "small letters"),
        ('readings.volts = "x"', "mapped as fields.volts"),
        ("readings.solar_a = { scale = 2 }", "readings.solar_a: .*path"),
        ('readings.solar_a = ""', "readings.solar_a: "),
        ('readings.solar_a = { path = "x", above = 2 }', "readings.solar_a: above"),
    ],
)
def test_a_rule_that_makes_no_sense_is_refused(rule, complaint):
    with pytest.raises((UserError, msgspec.ValidationError), match=complaint):
        mapping("json", rule)
