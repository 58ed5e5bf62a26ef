"""A controller written from the protocol's description alone, sharing no code with GBE."""

import asyncio
import hashlib
import hmac
import time
from contextlib import asynccontextmanager


def sentence(body):
    total = 0
    for byte in body.encode("latin-1"):
        total ^= byte
    return f"${body}*{total:02X}"


def _utc(seconds):
    # Left to itself, gmtime reads a coarser clock, which can still show the second before time.time()'s.
    return time.gmtime(time.time() if seconds is None else seconds)


def stamp(seconds=None):
    return time.strftime("%Y%m%dT%H%M%SZ", _utc(seconds))


def hello(serial, at=None, version=2):
    return sentence(f"PTFC,HELLO,{serial},{version},{stamp(at)}")


def status(flashers="1", position="", at=None, flags="", heel=""):
    return sentence(f"PTFC,STATUS,{stamp(at)},{flashers},{position},12.6,7.5,{flags},{heel},")


def rmc(at=None, place="5939.4154,N,02452.2811,E"):
    return sentence(f"GNRMC,{time.strftime('%H%M%S', _utc(at))}.00,A,{place},0.0,,010100,,,A")


def end(key, nonce, lines):
    mac = hmac.new(key.encode(), "\n".join([nonce, *lines]).encode("latin-1"), hashlib.sha256).hexdigest()
    return sentence(f"PTFC,END,{mac}")


def fields(line):
    text = line.decode().rstrip("\r\n")
    assert not text or text == sentence(text[1:-3]), text
    return text[1:-3].split(",")[1:]


class Line:
    def __init__(self, reader, writer):
        self.reader, self.writer = reader, writer

    def send(self, *lines):
        self.writer.write("".join(f"{line}\r\n" for line in lines).encode("latin-1"))

    async def answer(self):
        async with asyncio.timeout(40):
            said = fields(await self.reader.readline())
        # Like a controller made for 0.1.0, it reads no further than STORED's count.
        return said[:2] if said[:1] == ["STORED"] else said


@asynccontextmanager
async def dial(port, tls=None):
    reader, writer = await asyncio.open_connection("127.0.0.1", port, ssl=tls)
    try:
        yield Line(reader, writer)
    finally:
        writer.transport.abort()


async def report(port, serial, *lines, key=None, clock=None, version=2, tls=None):
    """A whole session. Returns the deciding answer's fields, such as ["STORED", "1"]."""
    sent = [hello(serial, clock, version), *lines]
    async with dial(port, tls) as line:
        line.send(sent[0])
        answer = await line.answer()
        if answer[:1] != ["WELCOME"]:
            return answer
        line.send(*sent[1:], end(key or f"key of {serial}", answer[1], sent))
        return await line.answer()


def captured(at, serial, *lines, clock=None, ended=True):
    """A session as a capture holds it."""
    tag = sentence(f"c:{int(at)}")[1:]
    lines = [hello(serial, at if clock is None else clock), *lines, *[sentence("PTFC,END,")] * ended]
    return "".join(f"\\{tag}\\{line}\r\n" for line in lines)
