"""The pins of a simulated daemon in another process, from its --trace."""

from support import judge


def strip_ma(path):
    """What the CAT3616 of boards.STRIP, traced alone or first, has been sent."""
    counter, ns = judge.cat3616(0, 0), 0
    for line in path.read_text().partition("$enddefinitions")[2].split("\n")[:-1]:
        if line.startswith("#"):
            ns = int(line[1:]) * 100
        elif line[1:] == "s0":
            counter.feed(ns, int(line[0]))
    return counter.current_ma(), counter.wakes
