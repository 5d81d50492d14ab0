"""What the Snakemake workflow needs from Python."""
