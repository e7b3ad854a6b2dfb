"""ledctl. `main` imports each command only when it runs, so that the plain ones start fast."""
