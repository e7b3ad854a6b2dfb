"""Decides which of two machines may use one name: the one that has used it for longer.

Each says so on the claim topic when it connects, and again when it hears a younger claim.
"""

import json
import os
import time
from contextlib import suppress

# How long a newcomer listens for an older claim.
LISTEN_S = 1.0


class Claim:
    """Knows for how long this process has used its name."""

    def __init__(self) -> None:
        # Random, since a cloned card shares every file.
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

    def outranks(self, payload: bytes) -> bool | None:
        """Tells whether we beat this claim; None if it is our own or cannot be read."""
        with suppress(ValueError, TypeError, KeyError, RecursionError, OverflowError):
            other = json.loads(payload)
            if other["token"] != self.token:
                lead_s = self._seconds() - float(other["seconds"])
                # Within the time that a message may take, both would think themselves older.
                close = abs(lead_s) < LISTEN_S and self.is_held == bool(other["seconds"])
                return self.token > str(other["token"]) if close else lead_s > 0
        return None

    def _seconds(self) -> float:
        return 0.0 if self._since_s is None else time.monotonic() - self._since_s + LISTEN_S
