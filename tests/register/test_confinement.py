"""A file cannot lead its reader to another file, an address or another of GDAL's drivers."""

import os
import re
import socket
import sqlite3
import subprocess
import sys

import pytest

from gbe.errors import UserError
from gbe.tables.formats.native import read_natively
from tests.register.files import SAMPLES, THREE_AIDS, read, reading_of, sample, unzipped, zipped
from tests.support.needs import ROOT

ALL = "number name latitude longitude floating"


@pytest.fixture
def address():
    """Of a server that nothing may call. A call would hang, since it never answers."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        yield f"http://127.0.0.1:{server.getsockname()[1]}"
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.fixture
def other_file(tmp_path):
    """Whoever opened it would wait for ever."""
    os.mkfifo(tmp_path / "other")
    return tmp_path / "other"


def test_gml_is_read_without_its_schemas_and_links_whatever_the_users_settings(
    address, other_file, monkeypatch
):
    monkeypatch.setenv("GML_SKIP_RESOLVE_ELEMS", "NONE")
    monkeypatch.setenv("GML_DOWNLOAD_SCHEMA", "YES")
    schema = f"{address}/wfs?SERVICE=WFS&amp;VERSION=2.0.0&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=a:aid"
    linked = f"""xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xmlns:xlink="http://www.w3.org/1999/xlink"
        xsi:schemaLocation="http://example.org/aids {schema} http://example.org/more {other_file}" numberMatched"""
    links = f'<a:owner xlink:href="{address}/o.gml#o1"/><a:part xlink:href="{other_file}#p1"/><a:number>'
    gml = sample("aids.gml").decode().replace("numberMatched", linked).replace("<a:number>", links)
    assert read(gml, ALL) == THREE_AIDS
    with pytest.raises(UserError, match="is not an EPSG code"):
        read(gml.replace("urn:ogc:def:crs:EPSG::4326", f"{address}/crs/EPSG/4326"))


def test_no_xml_may_declare_an_entity_and_no_kml_link_is_followed(address, other_file):
    dtd = f'?><!DOCTYPE a SYSTEM "{address}/a.dtd" [<!ENTITY e SYSTEM "file://{other_file}">]>'.encode()
    ods = unzipped(sample("aids.ods"))
    files = [
        sample(name).replace(b"?>", dtd).replace(b"Old Kettle", b"&e;") for name in ("aids.gml", "aids.kml")
    ]
    for content in [*files, zipped(ods | {"content.xml": ods["content.xml"].replace(b"?>", dtd)})]:
        with pytest.raises(UserError, match="it has a DTD"):
            read(content)
    link = f"<NetworkLink><Link><href>{address}/more.kml</href></Link></NetworkLink><Folder>".encode()
    reading = reading_of(sample("aids.kml").replace(b"<Folder>", link))
    assert (len(reading.rows), reading.notes) == (3, ["links to other files, which are not followed: 1"])


def test_gdal_has_only_the_one_driver(address):
    source = f"<SrcDataSource>{SAMPLES / 'aids.gpkg'}</SrcDataSource>"
    virtual = f'<OGRVRTDataSource><OGRVRTLayer name="aids">{source}</OGRVRTLayer></OGRVRTDataSource>'
    with pytest.raises(UserError, match="GDAL virtual file"):
        read(virtual)
    with pytest.raises(UserError, match="not recognized"):
        read_natively("GML file", "GML", {"layers.gml": virtual.encode()}, layer=None)
    with pytest.raises(UserError, match="no column number"):
        read(f"/vsicurl/{address}/aids.gpkg")


def geopackage_with(script):
    package = sqlite3.connect(":memory:")
    package.deserialize(sample("aids.gpkg"))
    package.executescript(script)
    return package.serialize()


def test_a_geopackages_views_and_virtual_tables_never_run(other_file):
    content = geopackage_with(
        f"""create view endless as with recursive n (fid) as (select 1 union all select fid + 1 from n) select * from n;
            insert into gpkg_contents (table_name, data_type) values ('endless', 'attributes'), ('t', 'attributes');
            pragma writable_schema = on;
            insert into sqlite_master values ('table', 't', 't', 0,
                'CREATE VIRTUAL TABLE t USING VirtualText(''{other_file}'', ''UTF-8'')')"""
    )
    assert read(content, ALL) == THREE_AIDS


def test_no_coordinate_system_may_name_a_grid_file(address):
    parts = unzipped(sample("shapefile-utm.zip"))
    prj = (
        parts["aids.prj"].decode().rstrip()[:-1]
        + f',EXTENSION["PROJ4","+proj=utm +nadgrids={address}/g.tif"]]'
    )
    package = geopackage_with(f"update gpkg_spatial_ref_sys set definition = '{prj}'")
    for content in (zipped(parts | {"aids.prj": prj}), package):
        with pytest.raises(UserError, match="refers to another file"):
            read(content)


def test_a_datum_that_has_a_grid_to_download_is_converted_without_it(address):
    program = "from tests.register.files import read; print(*read('number,lat,lon\\n1,39.5,-74.2', crs='EPSG:4267')[0])"
    environment = os.environ | {"PROJ_NETWORK": "ON", "PROJ_NETWORK_ENDPOINT": address}
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, env=environment, text=True)
    # Here a position in NAD27 moves some 10 m north and 35 m east.
    assert re.match(r"39\.500[01]\d* .* -74\.199[56]", printed)
