"""Controls the LEDs of ledctld from Python. The manual is docs/python.md.

    from ledctld.client import Led

    Led("panel").set("30%", fade=0.5)

The names in `__all__` are public. The modules of this package are internal.
"""

from typing import TYPE_CHECKING

from ledctld.vocabulary.errors import LedError, UnavailableError

if TYPE_CHECKING:
    from ledctld.client.led import Led, apply_scene, leds
else:

    def __getattr__(name: str) -> object:
        """Imports the public names on first use.

        ledctl uses only this package's internal modules. Importing led.py as well would add about
        a third to the time that ledctl spends on imports.
        """
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from ledctld.client import led

        return getattr(led, name)

    def __dir__() -> list[str]:
        return __all__


__all__ = ["Led", "LedError", "UnavailableError", "apply_scene", "leds"]
