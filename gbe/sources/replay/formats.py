"""Names for the kinds of file that people try to replay, and that cannot be."""

import re

_UNPACK = ". Unpack it first"
# Some of these hold readable sentences, but reading only those would silently lose the others.
_BY_FIRST_BYTES = {
    (b"7z\xbc\xaf\x27\x1c",): "a 7z archive" + _UNPACK,
    (b"Rar!\x1a\x07",): "a RAR archive" + _UNPACK,
    (b"\x04\x22\x4d\x18",): "packed with LZ4" + _UNPACK,
    (b"\x1f\x9d",): "packed with compress" + _UNPACK,
    (b"LZIP\x01",): "packed with lzip" + _UNPACK,
    (
        b"\xd4\xc3\xb2\xa1",
        b"\xa1\xb2\xc3\xd4",
        b"\x4d\x3c\xb2\xa1",
        b"\n\r\r\n\x1c\0",
    ): "a packet capture (pcap)",
    (b"SQLite format 3\0",): "an SQLite database or a GeoPackage",
    (b"PAR1",): "a Parquet table",
    (b"\xd0\xcf\x11\xe0",): "an XLS workbook or another Office file",
    (b"\0\0\x27\x0a",): "a Shapefile",
    (b"%PDF-",): "a PDF document",
    (b"\x89PNG\r\n\x1a\n", b"\xff\xd8\xff"): "a picture",
}
_BY_TEXT = {
    re.compile(rb"\A\s*<(?:!DOCTYPE html|html)", re.IGNORECASE): "a web page (HTML)",
    re.compile(rb"\A\s*<[?A-Za-z]"): "an XML document, such as KML or GPX",
    re.compile(
        rb"\$PCDIN,|\$MXPGN,|!PDGY,|\d [RT] [0-9A-F]{8} [0-9A-F]{2} |,\d,129\d{3},\d+,\d+,"
    ): "NMEA 2000",
    re.compile(rb'\A\s*(?:\[\s*)?\{\s*"'): "JSON, but not gpsd's or AIS-catcher's with an object to a line",
    re.compile(rb"\A(?:[^\n]*\n){0,5}?[^\n]*\bmmsi\b", re.IGNORECASE): (
        "a table (CSV), but not the Danish Maritime Authority's or MarineCadastre's"
    ),
    re.compile(rb"\$G[A-Z]{4},"): "a GNSS receiver's log",
    re.compile(
        rb"\A[^\n,;\t]*(?:[,;\t][^\n,;\t]*){2,}\r?\n[^\n]*[,;\t]"
    ): "a table (CSV) with no MMSI column",
    re.compile(rb"[\0-\x08\x0e-\x1a]"): "binary data of an unknown kind",
}
_ENOUGH_BYTES = 4096


def binary_format(head: bytes) -> str | None:
    return next((name for magic, name in _BY_FIRST_BYTES.items() if head.startswith(magic)), None)


def likely_format(head: bytes) -> str | None:
    """A guess at the kind of a file in which nothing could be read, for the error message."""
    return next((name for sign, name in _BY_TEXT.items() if sign.search(head[:_ENOUGH_BYTES])), None)
