"""Tables and figures from a run's rows. A module with a function `draw` is one view."""
