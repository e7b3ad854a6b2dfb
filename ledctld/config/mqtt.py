"""Reads the [mqtt] table."""

from ipaddress import ip_address
from typing import Annotated, ClassVar

from ledctld.config import parsers
from ledctld.config.problem import KeyProblemError, Warn
from ledctld.config.tables import ParsedBy, Table, lower_keys, validate
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.spec import MqttSpec
from ledctld.vocabulary.text import check_length

_HOST_CHARS = 253  # the longest name in the DNS
_USERNAME_CHARS, _PREFIX_CHARS = 200, 128
_HOST = r"[A-Za-z0-9_-]{1,63}(\.[A-Za-z0-9_-]{1,63})*\.?|[0-9A-Fa-f.]*(:[0-9A-Fa-f.]*){2,}"
Path = Annotated[str, ParsedBy(parsers.pattern, r"/.+", "a full path", '"/etc/ledctld/FILE"')]


def _host(value: object) -> str:
    if "@" in str(value):  # the message omits the value, since a URL may contain a password
        raise InvalidValueError("is a URL; give the host alone, and username and password_file")
    check_length(str(value), _HOST_CHARS, "a host")
    return parsers.pattern(
        value, _HOST, "a host", "its name or address alone; the port has its own key"
    )


def _username(value: object) -> str:
    if isinstance(value, str) and not value.strip():
        raise InvalidValueError("is empty; remove this key to connect without a user")
    check_length(str(value), _USERNAME_CHARS, "a user's name")
    return parsers.pattern(value, r".+", "a user's name", "it in quotes")


def _prefix(value: object) -> str:
    check_length(str(value), _PREFIX_CHARS, "a prefix")
    return parsers.pattern(value, r"[\w-]+(/[\w-]+)*", "a topic", '"homeassistant"')


def _port(value: object) -> int:
    if (port := parsers.number(value, 1, 65535)) != int(port):
        raise InvalidValueError(f"{port:g} is not a whole number; write 1883, or 8883 for TLS")
    return int(port)


class MqttTable(Table):
    """The keys of the [mqtt] table."""

    examples: ClassVar = {"host": '"broker.example", with the name of your MQTT broker'}

    host: Annotated[str, ParsedBy(_host)]
    port: Annotated[int, ParsedBy(_port)] = 0
    username: Annotated[str, ParsedBy(_username)] = ""
    password_file: Path = ""
    tls: Annotated[bool | None, ParsedBy(parsers.flag)] = None
    ca_file: Path = ""
    name: Annotated[str, ParsedBy(parsers.name)] = ""
    discovery_prefix: Annotated[str, ParsedBy(_prefix)] = "homeassistant"


def is_loopback(host: str) -> bool:
    """Tells whether the host is certainly this machine. No name is looked up."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower().removesuffix(".") == "localhost"


def read_mqtt(raw: object, warn: Warn) -> MqttSpec:
    if "password" in lower_keys(raw):
        raise KeyProblemError(
            "password",
            "anyone can read the config; put the password in a file that only root can read, "
            "and name that as password_file",
        )
    table = validate(MqttTable, raw)
    if table.password_file and not table.username:
        raise KeyProblemError("password_file", 'needs a user; add username = "NAME"')
    if table.ca_file and table.tls is False:
        raise KeyProblemError("ca_file", "is for TLS; remove it, or write tls = true")
    password_leaves_machine = bool(table.password_file) and not is_loopback(table.host)
    tls = (password_leaves_machine or bool(table.ca_file)) if table.tls is None else table.tls
    port = table.port or (8883 if tls else 1883)
    if port == 8883 and not tls:
        warn("port", "8883 is the port for TLS, which is off; add tls = true")
    elif port == 1883 and tls and not (table.tls or table.ca_file):
        warn(
            "port",
            "1883 is the port without TLS, which is on to protect the password; remove this key "
            "for 8883, or add tls = false to send the password unencrypted",
        )
    elif port == 1883 and tls:
        warn("port", "1883 is the port without TLS, which is on; remove this key for 8883")
    return MqttSpec(
        table.host,
        port,
        table.username,
        table.password_file,
        tls,
        table.ca_file,
        table.name,
        table.discovery_prefix,
    )
