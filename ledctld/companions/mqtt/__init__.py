"""Implements ledctld-mqtt, which brings the LEDs and scenes to Home Assistant."""
