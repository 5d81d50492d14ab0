"""The stored results: journals, measurements and runs."""
