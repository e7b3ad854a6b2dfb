"""Finds a bus's address, and reads it as the D-Bus specification says."""

import os
import re


def default_address(session: bool) -> str:
    """Returns the address of the session bus or of the system bus."""
    if not session:
        return os.environ.get("DBUS_SYSTEM_BUS_ADDRESS") or "unix:path=/run/dbus/system_bus_socket"
    folder = os.environ.get("XDG_RUNTIME_DIR") or f"/run/user/{os.getuid()}"
    return os.environ.get("DBUS_SESSION_BUS_ADDRESS") or address_of_socket(f"{folder}/bus")


def address_of_socket(path: str) -> str:
    escaped = re.sub(rb"[^-0-9A-Za-z_/.]", lambda m: b"%%%02x" % m[0][0], os.fsencode(path))
    return f"unix:path={escaped.decode()}"


def socket_paths(address: str) -> list[bytes]:
    """Returns each Unix socket that the address names, in the order in which to try them.

    An abstract socket's path starts with a NUL. Raises ValueError if there is none.
    """
    paths = []
    for entry in os.fsencode(address).split(b";"):
        transport, _, pairs = entry.partition(b":")
        for key, _, value in (pair.partition(b"=") for pair in pairs.split(b",")):
            if transport == b"unix" and key in (b"path", b"abstract"):
                path = re.sub(rb"%([0-9a-fA-F]{2})", lambda m: bytes([int(m[1], 16)]), value)
                paths.append(path if key == b"path" else b"\0" + path)
    if not paths:
        raise ValueError(f"the address {address!r} names no Unix socket")
    return paths


def is_same_bus(address: str, other: str) -> bool:
    """Tells whether two valid addresses name one socket, in whatever way."""
    ours, theirs = (
        {path if path[:1] == b"\0" else os.path.realpath(path) for path in socket_paths(each)}
        for each in (address, other)
    )
    return not ours.isdisjoint(theirs)
