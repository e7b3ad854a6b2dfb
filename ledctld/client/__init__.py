"""Controls the LEDs of ledctld from Python. docs/python.md is its manual.

    from ledctld.client import Led

    Led("panel").set("30%", fade=0.5)

The names in `__all__` are public. The modules of this package are internal.
"""

from typing import TYPE_CHECKING

from ledctld.vocabulary.errors import LedError

if TYPE_CHECKING:
    from ledctld.client.led import Led, apply_scene, leds
else:

    def __getattr__(name: str) -> object:
        """ledctl needs only the layer beneath these, and starts sooner without them."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from ledctld.client import led

        return getattr(led, name)

    def __dir__() -> list[str]:
        return __all__


__all__ = ["Led", "LedError", "apply_scene", "leds"]
