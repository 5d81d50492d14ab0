"""One module for each subcommand, with its `SUMMARY`, `add_arguments` and `run`."""
