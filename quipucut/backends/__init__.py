"""Ways to evaluate a circuit or one leaf of a cut, behind one protocol.

Start at `protocol`. Each folder is one backend, whose docstring describes its algorithm. To *price*
a circuit is to predict a backend's time and memory for it, without running it.
"""
