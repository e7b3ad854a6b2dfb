"""ledctld-auto: dims when idle, follows the room, and obeys the brightness keys."""
