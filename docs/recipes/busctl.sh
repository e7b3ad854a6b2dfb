#!/bin/sh
# Controls an LED from the shell, using only busctl.    Usage: busctl.sh [LED]
set -eu
led=/org/ledctld1/led/$(echo "${1:-panel}" | tr - _)    # a D-Bus path cannot contain "-"

# Half brightness. The call returns once the change has been written to the chip.
busctl set-property org.ledctld1 "$led" org.ledctld1.Led Brightness d 0.5

# One level down. Without the --, busctl would take -1 for an option.
busctl call -- org.ledctld1 "$led" org.ledctld1.Led Step i -1

# Read the present current, in mA.
busctl get-property org.ledctld1 "$led" org.ledctld1.Led Current

# Blink twice, then back to the setting: four steps of (brightness, ms), played 2 times.
busctl call org.ledctld1 "$led" org.ledctld1.Led Play 'a(du)i' 4  1 0  1 100  0 0  0 100  2
