"""docs/reference/controller-protocol.md says what the code does. Its examples are read from the page itself."""

import asyncio
import hashlib
import hmac
import re
from collections import Counter

import pytest

from gbe.settings import Settings
from gbe.sources.controllers.adapter import completed_session
from protocol import commands, nmea, session
from protocol.capture import read_capture
from protocol.status import decode_status
from simulators import controller as simulated
from simulators.aid import Reading, SimulatedAid
from tests.commands.rig import HOST, add_controller, relayed
from tests.support import wire
from tests.support.daemon import serve
from tests.support.needs import ROOT

PAGE = (ROOT / "docs/reference/controller-protocol.md").read_text(encoding="utf-8")
KEY = re.search(r"The key is the ten bytes `(.*)`", PAGE)[1]


def blocks(kind):
    return [block.splitlines() for block in re.findall(rf"```{kind}\n(.*?)```", PAGE, re.DOTALL)]


PLAIN, VERSION_1, REFUSAL, *WITH_COMMANDS = blocks("session")
SESSIONS = [PLAIN, VERSION_1, *WITH_COMMANDS]


def said_by(mark, example):
    return [f"{line[2:]}\r\n".encode() for line in example if line[0] == mark]


def plain_hmac(message):
    return hmac.new(KEY.encode(), message.encode(), hashlib.sha256).hexdigest()


@pytest.mark.parametrize("example", SESSIONS)
def test_checksums_and_macs_work_out_by_the_pages_rules_alone(example):
    sent, nonce, last_mac = [], None, None
    for line in (marked[2:] for marked in example):
        assert line == wire.sentence(line[1:-3])
        _, word, *fields = line[1:-3].split(",")
        if word == "WELCOME":
            nonce = fields[0]
        elif word == "END":
            assert fields == [last_mac := plain_hmac("\n".join([nonce, *sent]))]
        elif word == "STORED":
            assert fields[1:] == [plain_hmac(f"{last_mac}\nPTFC,STORED,{fields[0]}")]
        elif word in ("CMD", "ASK", "ANSWER", "NEED", "CHUNK"):
            assert fields[-1] == (last_mac := plain_hmac(f"{last_mac}\n{line[1:].rsplit(',', 1)[0]}"))
        else:
            sent.append(line)
    assert last_mac


def test_the_worked_message_gives_the_first_commands_mac():
    [message] = blocks("message")
    assert WITH_COMMANDS[0][5][-67:-3] == plain_hmac("\n".join(message))


def read_as_the_server(example, piece_bytes):
    server, sent = session.ServerSession(), b"".join(said_by(">", example))
    for start in range(0, len(sent), piece_bytes):
        server.receive(sent[start : start + piece_bytes])
        while server.next_event():
            pass
    return server.transcript


@pytest.mark.parametrize("piece_bytes", [1, 10_000])
@pytest.mark.parametrize("example", SESSIONS)
def test_the_server_takes_the_controllers_lines_and_writes_its_own_to_the_byte(example, piece_bytes):
    transcript, nonce = read_as_the_server(example, piece_bytes), example[1].split(",")[2]
    assert transcript.is_signed_with(KEY, nonce)
    written = [
        session.welcome(nonce, transcript.hello.clock_ms),
        session.stored(len(transcript.statuses()), KEY, transcript.mac),
    ]
    reading, writing = commands.Chain(KEY, transcript.mac), commands.Chain(KEY, transcript.mac)
    for marked in example[len(transcript.lines) + 3 :]:
        line = session.BYE if "BYE" in marked[:11] else writing.seal(reading.open(marked[2:].encode()))
        assert line == f"{marked[2:]}\r\n".encode()
        written += [line] * (marked[0] == "<")
    assert written == said_by("<", example)


def test_the_reports_mean_what_the_page_says():
    transcript = read_as_the_server(PLAIN, 10_000)
    old, new = completed_session(1, transcript, *[transcript.hello.clock_ms] * 2).reports
    assert (old.flashers, old.position, old.latitude, old.heel_alert) == ("10", "NOFIX", None, False)
    assert (new.flashers, new.flags, new.heel_alert, new.time - new.fix_time) == ("F1", "B", True, 2000)
    assert (new.latitude, new.longitude) == pytest.approx((59.656923, 24.871352), abs=1e-6)
    with pytest.raises(nmea.ProtocolError) as refusal:
        read_as_the_server(REFUSAL, 10_000)
    assert [session.refused(refusal.value)] == said_by("<", REFUSAL)


async def test_the_simulated_controller_plays_its_part_of_the_examples_to_the_byte(monkeypatch):
    controller = simulated.Controller("C01", KEY, SimulatedAid(59.656923, 24.871352, floating=True))
    for example in WITH_COMMANDS:
        transcript, heard = read_as_the_server(example, 10_000), asyncio.Queue()
        monkeypatch.setattr(simulated, "now_ms", lambda hello=transcript.hello: hello.clock_ms)
        monkeypatch.setattr(simulated.secrets, "token_hex", lambda _, hello=transcript.hello: hello.challenge)
        controller.backlog.extend(
            Reading(decode_status(fields, 2), None) for fields, _ in transcript.statuses()
        )

        async def play(reader, writer, example=example, heard=heard):
            writer.write(b"".join(said_by("<", example)))
            writer.write_eof()
            heard.put_nowait(await reader.read())
            writer.close()

        async with await asyncio.start_server(play, HOST, 0) as server:
            await controller.report(HOST, server.sockets[0].getsockname()[1])
            assert (await heard.get()).splitlines(keepends=True) == said_by(">", example)
    assert controller.flash.running_image == bytes(range(256)) + b"end of the image"


async def test_a_controller_keeps_its_backlog_after_a_false_stored(gbe, db):
    controller, served = await add_controller(db, "1"), await serve(gbe)
    [real] = [line for _, line in await relayed(controller, served.port) if b"STORED" in line]
    assert not controller.backlog and not controller.rejected
    for false in (real, nmea.frame("PTFC,STORED,1"), nmea.frame("PTFC,STORED,1", "0" * 64)):
        await relayed(
            controller, served.port, lambda _, line, false=false: false if b"STORED" in line else line
        )
    assert len(controller.backlog) == 3
    assert [error.code for error in controller.rejected] == ["MAC"] * 3


def test_the_capture_is_one_whole_session_that_arrived_at_its_own_time():
    [example], skipped = blocks("capture"), Counter()
    [captured] = read_capture((line.encode() for line in example), skipped)
    assert captured.transcript.ended and not skipped
    assert captured.arrived_ms == captured.transcript.hello.clock_ms


def test_the_page_has_every_refusal_code_and_the_limits_in_force():
    sources = ["protocol/nmea.py", "protocol/session.py", "protocol/commands.py", "gbe/commands/exchange.py"]
    text = "".join(
        path.read_text()
        for path in (*map(ROOT.joinpath, sources), *ROOT.glob("gbe/sources/controllers/*.py"))
    )
    table = PAGE[PAGE.index("| Code |") : PAGE.index("## Limits")]
    # With no TLS handshake, there is no way to send that code.
    assert set(re.findall(r"`(\w+)` \|", table)) == set(re.findall(r'ProtocolError\(\s*"(\w+)"', text)) - {
        "TLS"
    }

    limits = re.findall(r"\| (\d+) s \| `(\w+)\.(\w+)` \|", PAGE)
    assert len(limits) == 4
    for seconds, section, name in limits:
        assert getattr(getattr(Settings(), section), name) == int(seconds)
    for phrase in (
        f"at most {nmea.MAX_LINE_BYTES} bytes",
        f"{session.MAX_STATUSES:,} statuses",
        f"{session.MAX_SESSION_BYTES >> 20} MiB",
        f"{commands.MAX_IMAGE_BYTES >> 20} MiB",
        f"up to {commands.CHUNK_BYTES} bytes",
        f"the next {commands.WINDOW_BYTES:,} bytes",
        f"the last {commands.REMEMBERED_ANSWERS} commands",
    ):
        assert phrase in PAGE
