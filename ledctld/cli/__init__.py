"""ledctl. It imports neither pydantic nor the daemon, so that it starts fast."""
