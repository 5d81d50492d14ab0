"""Feynman path sums over a partition of the qubits.

A leaf runs once for each setting of its own slots, and settings share the work before the slot in
which they differ. A node multiplies its children's tables and sums over the bonds between them. A
plan's paths are the settings of the root's bonds. Unless a partition is given, SWAPs may instead be
removed by following the wires. The error bound counts only inexact leaves, and is tightened after a
run over all paths.

Statistics:
    partition, side: The tree as nested lists, and the qubits on the first side of its root.
    partition_origin: kl, sweep, spectral, restart, random, user, stored (a checkpoint's) or none.
    depth, leaves: The tree's levels and leaves.
    cross_gates, sliced, inlined: Counts at the root.
    joined: Whether the two frames join for good.
    leaf_backends: Left to right. After a run, the backend on which each leaf ended.
    peak_frame_size, final_frame_size: Coefficients of the largest frame; 0 without one.
"""
