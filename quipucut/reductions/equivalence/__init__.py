"""Whether two circuits A and B are equal up to a global phase.

They are if their *miter* A†·B is a multiple of the identity. `placement` builds it, and undoes a
compiler's layout, which `permutations` works out if it was lost. `remainder` cancels what it can,
which mostly leaves nothing. Otherwise `probes` tries product states, `cases` splits the inputs
until each part cancels, and last comes the trace. `decision` orders those steps.

A product state is a string with one of 0, 1, +, -, r and l for each qubit: the eigenstates of Z, X
and Y. In a *case*, a dot marks a qubit whose state is left open.
"""
