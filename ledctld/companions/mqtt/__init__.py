"""ledctld-mqtt: the LEDs and scenes in Home Assistant."""
