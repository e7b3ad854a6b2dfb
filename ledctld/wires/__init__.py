"""Drives Linux's GPIO lines, I2C buses and PWM outputs, from threads of its own."""
