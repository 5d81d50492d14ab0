"""Feynman path sums over a partition of the qubits. docs/cutting.md describes the methods.

A partition is a binary tree, whose *leaves* are sets of qubits. A gate between two leaves is
*sliced*: written as a sum of products of one-qubit operators. Each binary index of such a sum is a
*bond*. It leaves a *slot* in each of the two leaves, which is a diagonal gate that depends on the
bond's value. A *setting* gives a value to each of some bonds.

A leaf runs once for each setting of its own slots, and two settings share the work before the first
slot in which they differ. That gives a table of amplitudes. A node multiplies its children's
tables, and sums over the bonds between them. A plan's *paths* are the settings of the root's bonds.
A *small* tree is one whose whole sum runs in a single kernel. In any other, Python calls a backend
for each leaf.

Unless a partition is given, SWAPs may be removed by renaming the qubits after them. The error bound
counts only inexact leaves, and is tightened after a run over all paths.
"""
