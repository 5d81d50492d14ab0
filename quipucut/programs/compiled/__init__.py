"""The engine's kernels. The rest of the engine calls them through `programs.kernels`."""
