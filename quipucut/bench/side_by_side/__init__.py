"""quipu-cut beside its strongest rival, on the kinds of circuit that people commonly run."""
