"""Talking to systemd, where it has started this process."""

import os
import socket


def announce_ready() -> None:
    """Lets the units that wait for this one start."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
            link.sendto(b"READY=1", f"\0{address[1:]}" if address.startswith("@") else address)
