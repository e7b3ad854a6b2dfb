"""A real mosquitto on loopback, and a client that sees what Home Assistant would."""

import json
import os
import signal
import socket
import subprocess
from contextlib import suppress

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from support.client import wait_until

_claims = []


def free_port():
    """Returns a port below the ephemeral range, which no parallel test will be given."""
    for port in range(20_000, 30_000):
        claim = socket.socket(socket.AF_UNIX)
        with suppress(OSError), socket.socket() as probe:
            claim.bind(f"\0ledctld-test-port-{port}")
            probe.bind(("127.0.0.1", port))
            _claims.append(claim)
            return port
        claim.close()
    raise AssertionError("no port is free")


class Broker:
    """Runs mosquitto on two ports, and records the messages that Home Assistant would get.

    `port` is open to everyone. `guarded_port` has the mosquitto options given in `guarded`, such
    as passwords, TLS or an ACL. `seen` has each topic's last payload.
    """

    def __init__(self, folder, guarded="", persistent=False):
        self.port, self.guarded_port = free_port(), free_port()
        self._config = os.path.join(folder, "mosquitto.conf")
        with open(self._config, "w") as file:
            file.write("per_listener_settings true\nlog_dest none\nuser root\n")
            if persistent:  # retained topics survive a stop, as with Debian's own configuration
                file.write(f"persistence true\npersistence_location {folder}/\n")
            file.write(f"listener {self.port} 127.0.0.1\nallow_anonymous true\n")
            file.write(f"listener {self.guarded_port} 127.0.0.1\n{guarded}\n")
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        self._process = subprocess.Popen(["/usr/sbin/mosquitto", "-c", self._config])

        def listening():
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", self.port)) == 0

        wait_until(listening)
        self.seen, self.counts, self.history = {}, {}, []
        self._client = Client(CallbackAPIVersion.VERSION2)
        self._client.on_message = self._note
        self._client.connect("127.0.0.1", self.port)
        for topic in (
            "homeassistant/#",
            "ha/#",
            "ledctld/+/availability",
            "+/+/+/+/state",
            "+/+/+/+/availability",
        ):
            self._client.subscribe(topic)
        self._client.loop_start()

    def reload(self):
        self._process.send_signal(signal.SIGHUP)

    def stop(self):
        self._client.disconnect()
        self._client.loop_stop()
        self._process.terminate()
        self._process.wait()

    def publish(self, topic, payload, **options):
        payload = json.dumps(payload) if isinstance(payload, dict) else payload
        self._client.publish(topic, payload, **options).wait_for_publish(30)

    def configs(self, kind="light"):
        topics = [topic for topic in dict(self.seen) if topic.startswith(f"homeassistant/{kind}/")]
        return {
            topic.split("/")[-2]: json.loads(self.seen[topic])
            for topic in topics
            if self.seen[topic]
        }

    def config(self, led):
        return wait_until(lambda: self.configs().get(led), 60)

    def available(self, led):
        return all(
            self.seen.get(item["topic"]) == "online" for item in self.config(led)["availability"]
        )

    def state(self, led):
        return json.loads(self.seen.get(self.config(led)["state_topic"]) or "{}")

    def command(self, led, payload, **options):
        self.publish(self.config(led)["command_topic"], payload, **options)

    def _note(self, _client, _data, message):
        self.counts[message.topic] = self.counts.get(message.topic, 0) + 1
        self.history.append((message.topic, message.payload.decode()))
        self.seen[message.topic] = message.payload.decode()


_KEY = "-newkey ec -pkeyopt ec_paramgen_curve:P-256"  # quick to make, also under emulation


def make_certificates(folder):
    """A CA and a certificate for localhost, as mosquitto-tls(7) makes them: with no key usage."""
    for command in (
        f"req -x509 -extensions v3_ca {_KEY} -nodes -keyout ca.key -out ca -subj /CN=ca",
        f"req -new {_KEY} -nodes -keyout key -out request -subj /CN=localhost",
        "x509 -req -in request -CA ca -CAkey ca.key -CAcreateserial -out cert",
    ):
        subprocess.run(["openssl", *command.split()], cwd=folder, check=True, capture_output=True)
    return f"certfile {folder}/cert\nkeyfile {folder}/key\nallow_anonymous true"
