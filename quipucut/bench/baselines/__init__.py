"""An adapter for each simulator that the harness times. `base` has their contract."""
