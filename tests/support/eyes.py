"""A simulated observer for `ledctl verify`. It sees only the light, and only a difference of a
quarter."""

import re
from itertools import pairwise

# On every simulated board, these are the LEDs on each pair.
COLOR_OF_PAIR = {"A": "red", "B": "green", "C": "blue"}


def differ(a, b):
    return max(a, b) > 1.25 * min(a, b)


def answer(question, seen):
    """`seen` has the current of each channel, for each showing since the last question."""
    ma = [max(currents.values()) for currents in seen]
    lit = {channel for channel, current_ma in seen[-1].items() if current_ma}
    if "dark?" in question:
        return not lit
    if "equally bright" in question:
        return not differ(*ma)
    if "or else dimmer" in question:
        return ma[0] > ma[1] and differ(*ma)
    if "dimmer" in question:
        return ma[0] > ma[1] > 0 and differ(*ma)
    if "never jump" in question:
        return all(ma) and not any(b > a and differ(a, b) for a, b in pairwise(ma))
    if "change at all" in question:
        return differ(min(ma), max(ma))
    if "no others" in question:
        return lit == set(re.findall(r"[A-Z]{3,}[0-9]", question))
    if among := re.search(r"was (\w+) among the lit", question):
        return among[1] in lit
    if "it lit?" in question or "light at all" in question:
        return bool(lit)
    colors = {COLOR_OF_PAIR[name[3]] if name.startswith("LED") else name.lower() for name in lit}
    return colors == {re.search(r"was it (\w+)", question)[1]}
