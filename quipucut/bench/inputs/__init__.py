"""What is measured: the configuration, and the circuits of its cells."""
