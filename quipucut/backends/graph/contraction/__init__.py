"""Compiling a contraction order to passes over tables, and running them."""
