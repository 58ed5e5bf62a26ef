"""What a notification tells, and the words for it."""

import html
import re
from datetime import datetime, tzinfo

import msgspec

REMINDERS = ("repeat", "escalation")
_LONGEST_NAME = 200
_NO_WIDTH = "\u200b"
# The places at which a chat would begin to see a mention, a channel, a link or an address.
_CHAT_MARKUP = re.compile(
    r"(?<=@)|(?<=[#~])(?=[^\W\d])|(?<=\])(?=[(\[])|(?<=:)(?=[^\s\d])|(?<=\w\.)(?=[^\W\d]{2})|(?<=www\.)",
    re.IGNORECASE,
)


class Event(msgspec.Struct, frozen=True):
    """Also the body of a webhook. `id` is the same in each retry, so a receiver can drop repeats."""

    id: int
    alarm_id: int
    number: str
    name: str
    group: str | None
    kind: str
    active: bool
    began: datetime
    ended: datetime | None
    withdrawn: bool
    new_alarms: int
    severity: str = "warning"
    detail: str = ""
    occurrences: int = 1
    link: str | None = None
    aids: tuple[str, ...] = ()
    # Why it is sent: change, repeat, escalation, silence_ended or test.
    occasion: str = "change"


def trial_event(now: datetime) -> Event:
    """Its id is negative and new each time, so no receiver takes it for a repeat."""
    detail = "This is a test of GBE's notifications. No aid is in trouble."
    number = -round(now.timestamp() * 1000)
    return Event(
        number, 0, "GBE", "GBE", None, "test", True, now, None, False, 0, "info", detail, occasion="test"
    )


def one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def for_chat(text: str) -> str:
    """Text that reads the same in Slack or Mattermost, but can neither mention anyone nor make a link."""
    return html.escape(_CHAT_MARKUP.sub(_NO_WIDTH, text), quote=False)


def trouble_key(event: Event) -> str:
    """The same in the messages that tell of one trouble's beginning and of its end."""
    # Several alarms of many aids can last at once, and all have one name.
    is_of_many = event.kind in ("mass_silence", "gnss_trouble")
    subject = f"alarm {event.alarm_id}" if is_of_many else event.number[:_LONGEST_NAME]
    return f"{event.kind} {subject}"


def headline(event: Event) -> str:
    aid = one_line(event.number if event.name == event.number else f"{event.number} {event.name}")
    trouble = event.kind.replace("_", " ")
    if event.active:
        return f"{trouble.upper()}: {aid[:_LONGEST_NAME]}"
    return f"{trouble} {'withdrawn' if event.withdrawn else 'ended'}: {aid[:_LONGEST_NAME]}"


def particulars(event: Event, zone: tzinfo) -> list[str]:
    """The lines that follow the headline."""

    def local(moment: datetime) -> str:
        return moment.astimezone(zone).isoformat(" ", "seconds")

    if event.occasion == "test":
        return [event.detail, f"It was sent {local(event.began)}"]
    lines = [
        f"Severity: {event.severity}",
        *[f"Detail: {one_line(event.detail)}"] * bool(event.detail),
        f"Alarm {event.alarm_id} began {local(event.began)}",
        f"Occurrences: {event.occurrences}",
    ]
    if event.aids:
        lines.append(f"Aids ({len(event.aids)}): {one_line(', '.join(event.aids))}")
    if event.ended:
        lines.append(f"It ended {local(event.ended)}" + (", but another is active" if event.active else ""))
    if event.occasion in REMINDERS:
        lines.append("Nobody has acknowledged it")
    elif event.occasion == "silence_ended":
        lines.append("It was silenced, and lasts now that the silence is over")
    if event.new_alarms > 1:
        lines.append(f"It was raised {event.new_alarms} times since the last message")
    return lines
