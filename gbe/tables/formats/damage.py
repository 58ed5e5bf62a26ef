"""Turning whatever a damaged file makes its reader raise into a message."""

from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError

from gbe.errors import UserError
from gbe.tables.formats.xml_stream import HasDtd


@contextmanager
def refused_if_damaged(format_name: str) -> Iterator[None]:
    try:
        yield
    except UserError:
        raise
    except (HasDtd, ParseError, ExpatError) as error:
        raise UserError(f"this is not a readable {format_name} ({error})") from None
    # A damaged part can fail in the zip, in a record or in any conversion. The text may quote a key.
    except Exception as error:
        raise UserError(f"this is not a readable {format_name} ({type(error).__name__})") from None
