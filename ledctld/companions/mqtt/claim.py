"""Decides which of two machines keeps a device name that both are configured to use.

The machine that has used the name for longer keeps it. Each bridge publishes a claim, which says
for how long it has used the name, when it connects. A bridge that receives a weaker claim answers
with its own, and a bridge that receives a stronger one gives way.
"""

import json
import os
import time
from contextlib import suppress

from ledctld.companions.mqtt.topics import MAX_PAYLOAD_BYTES

# How long a bridge waits for an answer to its claim.
LISTEN_S = 1.0


class Claim:
    """Tracks for how long this process has used its device name."""

    def __init__(self) -> None:
        # The token is random, because machines with cloned SD cards would share any stored ID.
        self.token = os.urandom(4).hex()
        self._since_s: float | None = None

    @property
    def is_held(self) -> bool:
        return self._since_s is not None

    def hold(self) -> None:
        self._since_s = self._since_s or time.monotonic()

    def give_up(self) -> None:
        self._since_s = None

    def payload(self) -> str:
        return json.dumps({"token": self.token, "seconds": self._seconds()})

    def wins_against(self, payload: bytes) -> bool | None:
        """Tells whether our claim beats this one. Returns None if it is our own, or is invalid."""
        if len(payload) > MAX_PAYLOAD_BYTES:
            return None
        with suppress(ValueError, TypeError, KeyError, RecursionError, OverflowError):
            other = json.loads(payload)
            if other["token"] != self.token:
                lead_s = self._seconds() - float(other["seconds"])
                # A claim is out of date when it arrives, so two machines that started together
                # would each think that it was first. The tokens settle such a tie.
                is_tie = abs(lead_s) < LISTEN_S and self.is_held == bool(other["seconds"])
                return self.token > str(other["token"]) if is_tie else lead_s > 0
        return None

    def _seconds(self) -> float:
        """Returns how long we have used the name, or 0 if we do not hold it yet.

        This includes the LISTEN_S for which we listened before taking it, so that even a new owner
        wins against a machine that is still listening.
        """
        return 0.0 if self._since_s is None else time.monotonic() - self._since_s + LISTEN_S
