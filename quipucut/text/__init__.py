"""Files as text, and places in that text for error messages."""
