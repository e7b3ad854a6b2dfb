#!/bin/sh
# Changes the brightness from a key binding. busctl starts much faster than ledctl.
#   Usage: brightness-key.sh LED +5%|5%-|on|off|toggle
# The repeats of a held key add up, and a step down stops at the LED's min_brightness.
case $2 in
    on | off | toggle) method=Switch ;;
    *) method=Change ;;
esac
path=/org/ledctld1/led/$(echo "$1" | tr - _)
exec busctl call -- org.ledctld1 "$path" org.ledctld1.Led "$method" su "$2" 150
