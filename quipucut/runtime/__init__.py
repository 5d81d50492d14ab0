"""What every stage runs on: compilation, bit and vector primitives, threads, options."""
