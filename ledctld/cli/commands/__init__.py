"""The commands that only make D-Bus calls. To start quickly, they import no daemon code."""
