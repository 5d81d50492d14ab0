"""Work in pieces, which can run on Dask workers and be saved in a checkpoint."""
