"""Error rates too small for shots, by convolving the distribution of the faults."""
