"""The quipucut command."""
