"""Manages the connection to the MQTT broker, which paho makes and retries on its own thread."""

import logging
import socket
import ssl
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from ledctld.companions.mqtt.causes import explain_failure, explain_refusal
from ledctld.companions.mqtt.topics import Topics
from ledctld.vocabulary.errors import ConfigError
from ledctld.vocabulary.spec import MqttSpec

log = logging.getLogger(__name__)

# How much of a packet is kept. It is more than the longest topic that MQTT allows, so a truncated
# packet can still be parsed.
_KEPT_BYTES = 128 << 10
# Much smaller than _KEPT_BYTES, or each read would reallocate the buffer and fragment the heap.
_READ_BYTES = 16 << 10
_KEEPALIVE_S = 30


class _Client(Client):
    """paho's client, changed to truncate huge packets and to keep the socket's last error.

    paho itself would collect a packet of up to 256 MiB in memory. Here the connection stays up, and
    the message arrives with a shortened payload. Nothing parses a payload of that size.
    """

    last_error: OSError | None = None

    def _sock_recv(self, bufsize: int) -> bytes:
        del self._in_packet["packet"][_KEPT_BYTES:]
        try:
            return super()._sock_recv(min(bufsize, _READ_BYTES))
        except BlockingIOError:
            raise
        except OSError as error:
            self.last_error = error
            raise

    def _sock_send(self, buf: bytes | bytearray) -> int:
        try:
            return super()._sock_send(buf)
        except BlockingIOError:
            raise
        except OSError:
            with suppress(OSError):
                self._sock_recv(1)  # the broker may have sent a TLS alert before it hung up
            raise


def tls_context(spec: MqttSpec) -> ssl.SSLContext:
    """Returns a TLS context that verifies the broker's certificate and host name."""
    try:
        context = ssl.create_default_context(cafile=spec.ca_file or None)
    except OSError as error:
        raise ConfigError(
            f"mqtt.ca_file: {spec.ca_file}: {error.strerror}; use a PEM file that everyone may "
            "read, outside /home and /root"
        ) from None
    # Python 3.13 sets this flag by default, and then refuses a CA made as in mosquitto-tls(7).
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


class Broker:
    """Wraps paho's client, and reports the state of the connection in the log and to systemd.

    `on_message` and `on_connect` are called on paho's thread.
    """

    def __init__(
        self,
        spec: MqttSpec,
        password: bytes | None,
        topics: Topics,
        client_id: str,
        on_message: Callable[[MQTTMessage], None],
        on_connect: Callable[[], None],
        report: Callable[[str, bool], None],
    ) -> None:
        self._topics, self._on_connect, self._report = topics, on_connect, report
        self._spec, self._where, self._status = spec, f"{spec.host}:{spec.port}", ""
        self._is_closed = self._was_connected = self._was_refused = False
        self.has_problem = False  # the connection has failed, was lost, or lacks a right
        self._status_lock = threading.RLock()
        # paho's default is a clean session, so the broker queues no commands while we are away.
        client = self._client = _Client(CallbackAPIVersion.VERSION2, client_id)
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
        client.on_socket_open = lambda _client, _data, opened: self._opened(opened)
        client.connect_async(spec.host, spec.port, _KEEPALIVE_S)

    @property
    def connected(self) -> bool:
        return self._client.is_connected()

    def start(self) -> None:
        self._report(f"connecting to {self._where}", False)
        self._client.loop_start()

    def subscribe(self, topics: Sequence[str], on_refused: Callable[[list[str]], None]) -> None:
        """Subscribes, and later calls `on_refused` with the topic filters that were refused."""

        def on_answer(codes: Sequence[ReasonCode]) -> None:
            on_refused([t for t, code in zip(topics, codes, strict=False) if code.is_failure])

        self._client.on_subscribe = lambda _client, _data, _id, codes, _more: on_answer(codes)
        self._client.subscribe([(topic, 0) for topic in topics])

    def unsubscribe(self, topics: Sequence[str]) -> None:
        self._client.unsubscribe(list(topics))

    def publish(self, topic: str, payload: str, retain: bool = True) -> None:
        """Publishes a message, if connected. An empty payload deletes a retained topic."""
        self._client.publish(topic, payload, retain=retain)

    def report_access(self, problem: str) -> None:
        """While connected, reports a problem with the broker's ACL. "" says that there is none."""
        with self._status_lock:
            if self._was_connected and problem:
                self._set_status(logging.ERROR, f"{self._where} {problem}", is_connected=True)
            elif self._was_connected:
                self._set_connected()

    def close(self, availability: str | None) -> None:
        """Publishes a last availability, unless it is None, and disconnects permanently."""
        self._is_closed = True
        self._client.on_disconnect = self._client.on_connect_fail = None
        if self.connected and availability is not None:
            with suppress(RuntimeError):  # the connection has just dropped, so our will applies
                last = self._client.publish(self._topics.availability, availability, retain=True)
                last.wait_for_publish(2)
        was_connected = self.connected
        self._client.disconnect()
        # loop_stop joins paho's thread, which may be stuck in a slow handshake. Do not wait for it.
        stopper = threading.Thread(target=self._client.loop_stop, daemon=True)
        stopper.start()
        stopper.join(2 if was_connected else 0)

    def _opened(self, opened: object) -> None:
        """Shuts down a socket that opens after `close`, since paho ignores an early disconnect."""
        if self._is_closed and isinstance(opened, socket.socket):
            with suppress(OSError):
                opened.shutdown(socket.SHUT_RDWR)

    def _connected(self, reason: ReasonCode) -> None:
        if reason.is_failure:
            self._was_refused = True
            self._set_status(logging.ERROR, explain_refusal(self._spec, reason))
            return
        self._on_connect()
        self._set_connected()

    def _set_connected(self) -> None:
        self._set_status(logging.INFO, f"connected to {self._where}", is_connected=True)

    def _failed(self, error: BaseException | None) -> None:
        self._set_status(logging.ERROR, explain_failure(self._spec, error))

    def _lost(self) -> None:
        """Reports the end of a connection, unless the broker's refusal has explained it already."""
        if self._was_connected:
            self._set_status(logging.WARNING, f"lost the connection to {self._where}; trying again")
        elif not self._was_refused:
            self._failed(self._client.last_error)
        self._was_refused, self._client.last_error = False, None

    def _set_status(self, level: int, status: str, is_connected: bool = False) -> None:
        """Logs and reports the connection's status, if it has changed."""
        with self._status_lock:
            self._was_connected, self.has_problem = is_connected, level > logging.INFO
            if status != self._status:
                self._status = status
                log.log(level, "%s", status)
                self._report(status, self.has_problem)
