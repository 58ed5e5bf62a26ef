"""S-124 and S-125: what xmllint checks, and what it cannot."""

import re
import subprocess
from datetime import UTC, datetime
from functools import cache
from xml.etree import ElementTree

import pytest

from gbe.broadcast.s100 import s125
from gbe.broadcast.s100.export import export
from gbe.broadcast.warning_record import Sent, cancel_warning, issue_warning, replace_warning
from gbe.faults.entering import add_fault
from gbe.faults.kinds import KINDS
from gbe.settings.warnings import WarningSettings
from tests.support.needs import program, shared
from tests.support.register import add_aid

SCHEMAS = {"124": "data/s100/s124/S124_2.0.0-rebuilt.xsd", "125": "data/s100/s125/S125.xsd"}
SETTINGS = WarningSettings(
    producer_code="EE00", mrn_prefix="urn:mrn:iala:aton:ee", scopes={"sub": "sub-area"}
)
ODD = "<b>&amp; ]]> Õ"
# Further east than any latitude goes, so that a swap shows.
PLACE = {"latitude": -36.5, "longitude": 174.75}


@cache
def code_lists(product):
    """By the name of a list: its labels by code. The schemas give the two in the same order."""
    values = {
        kind.get("name"): [value.get("value") for value in kind.findall(".//{*}enumeration")]
        for kind in ElementTree.parse(shared(SCHEMAS[product])).findall("{*}simpleType")
    }
    names = [name.removesuffix("Label") for name in values if name.endswith("Label")]
    return {
        name: dict(zip(values.get(f"{name}Code", ()), values[f"{name}Label"], strict=False)) for name in names
    }


def checked(files, folder):
    """The datasets' roots by file name, once each has passed every check that holds for all."""
    datasets = {name: content for name, content in files.items() if name != "CATALOG.XML"}
    [product] = {name[:3] for name in datasets}
    for name, content in datasets.items():
        (folder / name).write_bytes(content)
    command = [program("xmllint"), "--nonet", "--noout", "--schema", shared(SCHEMAS[product]), *datasets]
    ran = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert ran.returncode == 0, ran.stderr
    roots = {name: ElementTree.fromstring(content) for name, content in datasets.items()}
    for name, root in roots.items():
        assert root.findtext(".//{*}datasetFileIdentifier") == name
        ids = {one.get("{http://www.opengis.net/gml/3.2}id") for one in root.iter()}
        for element in root.iter():
            if code := element.get("code"):
                assert code_lists(product)[element.tag.partition("}")[2]][code] == element.text
            if target := element.get("{http://www.w3.org/1999/xlink}href"):
                assert target.removeprefix("#") in ids
        for position in root.findall(".//{*}pos"):
            corners = root.findtext(".//{*}lowerCorner"), position.text, root.findtext(".//{*}upperCorner")
            latitudes, longitudes = zip(*(map(float, corner.split()) for corner in corners), strict=True)
            assert -90 <= latitudes[0] <= latitudes[1] <= latitudes[2] <= 90
            assert -180 <= longitudes[0] <= longitudes[1] <= longitudes[2] <= 180
    return roots


def texts(root, tag):
    return [element.text for element in root.findall(f".//{{*}}{tag}")]


async def test_every_trouble_of_every_kind_of_aid_is_exported_in_both_formats(db, tmp_path):
    [empty] = checked((await export(db, "s124", SETTINGS)).files, tmp_path).values()
    assert (texts(empty, "warningType"), texts(empty, "noMessageOnHand")) == (["Local No Warning"], ["true"])

    troubles = [*(kind for kind in KINDS if kind != "other"), "discontinued"]
    for shape, columns in {"buoy": {"floating": True}, "light": {}, "beacon": {"light": "none"}}.items():
        for trouble in troubles:
            await add_aid(db, number := f"{shape} {trouble}", name=ODD, **PLACE, **columns)
            if trouble == "discontinued":
                await db.execute("select gbe.discontinue($1, 'secret')", number)
            else:
                await add_fault(db, number, trouble, "secret")
            await issue_warning(db, number, Sent(series="LOCAL", comment="secret"))
    await add_aid(db, "working", latitude=-16, longitude=-179.999)
    await add_aid(db, "lifted", floating=True, **PLACE)
    await db.execute("select gbe.discontinue('lifted', 'secret', seasonal => true)")
    await add_fault(db, "buoy unlit", "off-station", "secret")
    for series in ("NAVAREA XIV", "NZ COASTAL", "SUB"):
        first = await issue_warning(db, "buoy unlit", Sent(f"{ODD}\x07\nUNLIT.", series))
        second = await replace_warning(db, first, Sent())
    await cancel_warning(db, second, Sent())

    files = (await export(db, "s124", SETTINGS)).files
    assert not any(b"secret" in content or b"postgres" in content for content in files.values())
    roots, year = checked(files, tmp_path), datetime.now(UTC).year
    assert len(roots) == 3 * len(troubles) + 7 + 4
    first, second, third = (roots[f"124EE00SUB_{year}_000{serial}.gml"] for serial in (1, 2, 3))
    assert (texts(first, "text")[-1], texts(first, "name")) == (f"{ODD} \nUNLIT.", [ODD])
    assert texts(first, "pos") == ["-36.5 174.75"]
    assert texts(first, "navwarnTypeDetails") == ["Buoy off Position", "Light Buoy - Light Unlit"]
    assert texts(first, "interoperabilityIdentifier") == ["urn:mrn:iala:aton:ee:buoy%20unlit"]
    assert [texts(root, "warningNumber") for root in (first, second, third)] == [
        ["1"],
        ["2", "1"],
        ["3", "2"],
    ]
    assert (texts(third, "referenceCategory"), texts(third, "pos")) == (["Warning Cancellation"], [])
    bulletins = {name[7:-13]: root for name, root in roots.items() if name.endswith("_IN_FORCE.gml")}
    assert {
        series: (texts(root, "warningType")[0], *texts(root, "intService"))
        for series, root in bulletins.items()
    } == {
        "LOCAL": ("Local In-Force Bulletin", "false"),
        "NAVAREA_XIV": ("NAVAREA In-Force Bulletin", "true"),
        "NZ_COASTAL": ("Coastal In-Force Bulletin", "true"),
        "SUB": ("Sub-Area No Warning", "true"),
    }
    assert texts(bulletins["NZ_COASTAL"].find(".//{*}References"), "warningNumber") == ["2"]

    files = (await export(db, "s125", SETTINGS)).files
    west, east = checked(files, tmp_path).values()
    assert all(re.fullmatch(r"125EE00[A-Z0-9]{1,10}\.GML", name) for name in list(files)[:2])
    assert texts(ElementTree.fromstring(files["CATALOG.XML"]), "fileName") == [
        f"file:/{name}" for name in list(files)[:2]
    ]
    assert (texts(west, "atoNNumber"), texts(west, "lowerCorner")) == ([], ["-16.01 -180"])
    assert [len(root.findall(".//{*}DataCoverage")) for root in (west, east)] == [1, 1]
    said = {}
    for indication in east.findall(".//{*}AtonStatusIndication"):
        assert texts(indication, "pos") == ["-36.5 174.75"]
        words = [one.text for one in indication.findall("{*}changeDetails/*")] or texts(indication, "text")
        said.setdefault(indication.findtext(".//{*}atoNNumber"), []).extend(words)
    assert len(said) == 3 * len(troubles) + 1
    assert said["buoy unlit"] == ["Buoy off Position", "Light Buoy - Light Unlit"]
    assert [said[number] for number in ("light missing", "light off-station", "lifted")] == [
        ["Beacon Missing"],
        ["OFF STATION"],
        ["Lifted for Winter"],
    ]


@pytest.mark.parametrize(("largest", "datasets"), [(s125.LARGEST_BYTES, 1), (9000, 4)])
def test_a_dataset_that_is_too_large_is_split(monkeypatch, tmp_path, largest, datasets):
    monkeypatch.setattr(s125, "LARGEST_BYTES", largest)
    now = datetime.now(UTC)
    aid = {
        "name": "x",
        "latitude": 59,
        "floating": True,
        "lit": True,
        "troubles": ["adrift"],
        "since": now,
        "until": now,
    }
    files = s125.exchange_set(SETTINGS, [aid | {"number": str(n), "longitude": n} for n in range(24)], now)
    roots = checked(files, tmp_path)
    assert (len(roots), max(map(len, files.values())) <= largest) == (datasets, True)
    assert [number for root in roots.values() for number in texts(root, "atoNNumber")] == list(
        map(str, range(24))
    )
