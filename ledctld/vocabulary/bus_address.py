"""Finds and parses bus addresses, and defines the login, by the D-Bus specification."""

import os
import re


def default_address(session: bool) -> str:
    """Returns the address of the session bus or of the system bus."""
    if not session:
        return os.environ.get("DBUS_SYSTEM_BUS_ADDRESS") or "unix:path=/run/dbus/system_bus_socket"
    folder = os.environ.get("XDG_RUNTIME_DIR") or f"/run/user/{os.getuid()}"
    return os.environ.get("DBUS_SESSION_BUS_ADDRESS") or address_of_socket(f"{folder}/bus")


def address_of_socket(path: str) -> str:
    """Returns the D-Bus address of a Unix socket, with special characters escaped."""
    escaped = re.sub(rb"[^-0-9A-Za-z_/.]", lambda m: b"%%%02x" % m[0][0], os.fsencode(path))
    return f"unix:path={escaped.decode()}"


def socket_paths(address: str) -> list[bytes]:
    """Returns each Unix socket that the address names, in the order in which to try them.

    Raises ValueError if it names none. An abstract socket's path starts with a NUL.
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
    """Returns whether two valid addresses name the same socket, however they are written."""
    ours, theirs = (
        {path if path[:1] == b"\0" else os.path.realpath(path) for path in socket_paths(each)}
        for each in (address, other)
    )
    return not ours.isdisjoint(theirs)


def login_request() -> bytes:
    """Returns the first bytes to send on a new connection, which ask to log in as this user."""
    return b"\0AUTH EXTERNAL %s\r\n" % str(os.geteuid()).encode().hex().encode()


def login_answer(received: bytes) -> bytes | None:
    """Returns the bytes that complete the login, given all that the bus has sent so far.

    Returns None if the bus's line is not complete yet. Raises OSError if the login is refused.
    """
    if not received.endswith(b"\r\n"):
        return None
    if not received.startswith(b"OK"):
        raise ConnectionRefusedError("the bus does not admit this user")
    return b"BEGIN\r\n"
