"""The columns of a partition tree's array, which has a row for each node.

Row 0 is the root and children come after their parent. A node owns the qubits `order[START:STOP]`.
Its children are rows CHILD and CHILD + 1, and a leaf has CHILD 0. OPEN counts the bonds with
exactly one end in the node. FRAME is for the leaves of a small tree, which runs in one kernel. It
is the number of coefficients of a leaf that runs as a frame, and 0 for a state vector.
"""

START = 0
STOP = 1
CHILD = 2
OPEN = 3
FRAME = 4
COLUMNS = 5
