"""The connection to the broker. paho runs it on a thread, and keeps trying by itself."""

import logging
import ssl
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from ledctld.companions.mqtt.topics import Topics
from ledctld.vocabulary.errors import ConfigError
from ledctld.vocabulary.spec import MqttSpec

log = logging.getLogger(__name__)

# Above the longest topic that MQTT allows, so what is kept of a huge packet can still be parsed.
_KEPT_BYTES = 128 << 10
_KEEPALIVE_S = 30


class _BoundedClient(Client):
    """paho gathers a packet whole, and one may be 256 MiB. This keeps only the start of it."""

    def _sock_recv(self, bufsize: int) -> bytes:
        del self._in_packet["packet"][_KEPT_BYTES:]
        return super()._sock_recv(min(bufsize, _KEPT_BYTES))


def tls_context(spec: MqttSpec) -> ssl.SSLContext:
    """Checks the certificate and the host's name."""
    try:
        return ssl.create_default_context(cafile=spec.ca_file or None)
    except OSError as error:
        raise ConfigError(
            f"mqtt.ca_file: {spec.ca_file}: {error.strerror}; name a PEM file that anyone may "
            "read, outside /home and /root"
        ) from None


class Broker:
    """The callbacks come on paho's thread."""

    def __init__(
        self,
        spec: MqttSpec,
        password: bytes | None,
        topics: Topics,
        on_message: Callable[[MQTTMessage], None],
        on_connect: Callable[[], None],
        report: Callable[[str], None],
    ) -> None:
        self._topics, self._on_connect, self._report = topics, on_connect, report
        self._where, self._status = f"{spec.host}:{spec.port}", ""
        # A clean session, so that the broker keeps no command for us while we are away.
        client = self._client = _BoundedClient(CallbackAPIVersion.VERSION2, topics.node)
        if spec.username:
            client.username_pw_set(spec.username, password)  # type: ignore[arg-type]
        if spec.tls:
            client.tls_set_context(tls_context(spec))
        client.will_set(topics.availability, "offline", retain=True)
        client.reconnect_delay_set(1, 8)
        client.on_connect = lambda _client, _data, _flags, reason, _more: self._connected(reason)
        client.on_connect_fail = lambda *_: self._failed(sys.exception())
        client.on_disconnect = lambda *_: self._lost()
        client.on_message = lambda _client, _data, message: on_message(message)
        client.connect_async(spec.host, spec.port, _KEEPALIVE_S)

    @property
    def connected(self) -> bool:
        return self._client.is_connected()

    def start(self) -> None:
        self._client.loop_start()

    def publish(self, topic: str, payload: str) -> None:
        """Retained; "" removes it. Dropped while there is no connection."""
        self._client.publish(topic, payload, retain=True)

    def close(self, remove: Sequence[str]) -> None:
        self._client.on_disconnect = None
        for topic in remove:
            self.publish(topic, "")
        if self.connected:
            goodbye = "" if remove else "offline"
            with suppress(RuntimeError):  # the connection has just gone, which says the same
                self._client.publish(
                    self._topics.availability, goodbye, retain=True
                ).wait_for_publish(2)
        self._client.disconnect()

    def _connected(self, reason: ReasonCode) -> None:
        if reason.is_failure:
            cure = "check username and password_file, then run `ledctl reload`"
            self._say(logging.ERROR, f"{self._where} refuses us: {reason}; {cure}")
            return
        topics = self._topics
        for topic in (topics.commands, topics.home_assistant, topics.discoveries):
            self._client.subscribe(topic)
        self._say(logging.INFO, f"connected to {self._where}")
        self._on_connect()

    def _failed(self, error: BaseException | None) -> None:
        cure = "check host, port and tls"
        if isinstance(error, ssl.SSLCertVerificationError):
            cure = "host must be the name in its certificate, and ca_file the CA that signed it"
        self._say(logging.ERROR, f"cannot reach {self._where}: {error}; {cure}")

    def _lost(self) -> None:
        if self._status.startswith("connected"):
            self._say(logging.WARNING, f"lost {self._where}; trying again")
        elif not self._status:
            self._say(logging.ERROR, f"{self._where} hung up; check port and tls")

    def _say(self, level: int, status: str) -> None:
        if status != self._status:
            self._status = status
            log.log(level, "%s", status)
            self._report(status)
