"""The graph method: remove all that is Clifford, then pay for the GF(2) rank of each cut.

An amplitude is s·Σ_y Π_v w_v(y_v)·(-1)^(edges within y), with a bit y_v and a weight w_v for each
vertex of a graph. A qubit is an *open* vertex, of weight (1, i^k). A rotation adds a *closed* one,
which is summed over and gives w(0) + (-1)^p·w(1), for the parity p of its neighbours. After every
rotation, `rewriting.rules` deletes closed vertices while it can:

    (1, 0) or (0, 1)    the bit is fixed; for (0, 1), negate the neighbours' w(1)
    (1, ±i)             the sum is (1 ± i)·i^(∓p): complement the neighbourhood, shift its phases
    (1, ±1)             a neighbour's bit is a parity: substitute it, and Fourier transform its
                        weight, or give it an H if it is open
    no neighbour        multiply s by w(0) + w(1)
    one, closed         multiply the neighbour's w(y) by w(0) + (-1)^y·w(1)
    twins               (two vertices with the same neighbours) keep one, whose bit is their XOR
                        and whose weight is their convolution

So memory follows the vertices left: at most one for a rotation, or three for a controlled phase. A
weight counts as Clifford only where a sum cancels to rounding, so a small number is never taken for
zero. A weight with one entry far below the other is not Fourier transformed, as adding the two
would lose the small one.

The sum over a set of vertices is a *table* of 2^r numbers, where r is the rank of the edges that
leave the set. A table takes in one vertex at a time (`contraction.steps`), or merges with another
(`contraction.merging`). `ordering` searches for the tree of such operations whose tables are
smallest. On a random graph of V vertices a tree's tables have 2^(V/3) entries, and a linear order's
2^(V/2). The sum may first be split into *paths*, by branching (`magic`) or by slicing.

`planning` runs that search, and `leaf` is what the planner sees. `ordering.parities` explains the
slicing. `batches` and `cosets` leave outputs open, for many amplitudes and for shots.
`devices` chooses between the processor and `gpu`, which run the same schedules at their own rates.

A plan's `statistics()` has `vertices`, the number left to sum, and `width`, the largest rank r.
"""
