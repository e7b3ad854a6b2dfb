"""Linux: GPIO lines, I2C, PWM, the pulse thread and its C."""
