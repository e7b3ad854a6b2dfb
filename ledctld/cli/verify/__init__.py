"""`ledctl verify`, in which a person checks by eye that a real chip behaves as configured."""
