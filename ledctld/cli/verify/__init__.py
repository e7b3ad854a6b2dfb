"""`ledctl verify`: tests each assumption about a chip on the real thing, with the user's eyes."""
