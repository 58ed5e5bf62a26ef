"""What a simulated controller does for each verb."""

import hashlib

from protocol import nmea
from protocol.commands import MAX_IMAGE_BYTES, Answer, Command, Need
from protocol.nmea import ProtocolError, parse_decimal, parse_integer
from simulators.device import Device


def obey(controller: Device, command: Command) -> Answer | Need:
    """A command that it has answered before gets the same answer, and nothing more."""
    flash = controller.flash
    if command.id in flash.answers:
        return flash.answers[command.id]
    try:
        detail = _act(controller, command)
    except ProtocolError as error:
        return flash.remember(Answer(command.id, "FAILED", error.reason))
    if isinstance(detail, Need):
        return detail
    controller.acted_on.append(command)
    return flash.remember(Answer(command.id, "DONE", detail))


def _act(controller: Device, command: Command) -> str | Need:
    flash = controller.flash
    match command.verb, command.arguments:
        case "read-setup", _:
            return _setup(controller)
        case "set-interval", (seconds, *_):
            interval_s = parse_integer(seconds, "the interval", 604_800)
            flash.unconfirmed_wait_s, flash.interval_command_id = controller.wait_s, command.id
            controller.interval_s = interval_s
        case "set-guard-ring", (radius, north, east, *_) if controller.aid.floating:
            centre = parse_decimal(north, "latitude"), parse_decimal(east, "longitude")
            controller.aid.guard_ring = (*centre, parse_integer(radius, "the radius", 100_000))
        case "set-heel-thresholds", (lower, upper, *_) if controller.version >= 2:
            controller.heel_thresholds_deg = (
                parse_integer(lower, "lower", 90),
                parse_integer(upper, "upper", 90),
            )
        case "read-log", (began, ended, *_):
            first, last = (nmea.parse_time(time) - controller.clock_error_ms for time in (began, ended))
            entries = [
                entry for entry in controller.log if first < entry.status.time_ms // 1000 * 1000 < last
            ]
            flash.log_to_send += entries
            return f"{len(entries)} entries"
        case "reset", _:
            flash.restart_due = True
        case "load-firmware", (_, size, sha256, *_):
            return _load(controller, command.id, parse_integer(size, "the size", MAX_IMAGE_BYTES), sha256)
        case "activate-firmware", (name, sha256, *_):
            if hashlib.sha256(flash.staged).hexdigest() != sha256:
                raise ProtocolError("IMAGE", "it does not hold that image")
            flash.activated, flash.restart_due = name, True
        case _:
            raise ProtocolError("VERB", f"this controller cannot do {command.verb}")
    return ""


def _setup(controller: Device) -> str:
    aid = controller.aid
    setup = f"interval={controller.interval_s:g}"
    if aid.floating:
        north, east, radius_m = aid.guard_ring or (aid.latitude, aid.longitude, aid.guard_radius_m)
        setup += f" guard-ring={radius_m:g} latitude={north:.6f} longitude={east:.6f}"
    if controller.version >= 2:
        setup += " heel-lower={} heel-upper={}".format(*controller.heel_thresholds_deg)
    return f"{setup} firmware={controller.firmware}"


def _load(controller: Device, command_id: str, size: int, sha256: str) -> str | Need:
    flash = controller.flash
    if (flash.staged_size, flash.staged_sha256) != (size, sha256):
        flash.clear_staged(size, sha256)
    if len(flash.staged) < size:
        return Need(command_id, len(flash.staged))
    if flash.fault == "bad_write":
        flash.staged[size // 2] ^= 1
    if hashlib.sha256(flash.staged).hexdigest() != sha256:
        flash.clear_staged()
        raise ProtocolError("IMAGE", "the SHA-256 does not match")
    return ""
