"""The graph method: remove all that is Clifford, then pay for the GF(2) rank of each cut.

An amplitude is s·Σ_y Π_v w_v(y_v)·(-1)^(edges within y). A qubit is an open vertex, of weight
(1, i^k). A rotation adds a closed one, which is summed over and gives w(0) + (-1)^p·w(1), for the
parity p of its neighbours. After every rotation, `rules` deletes closed vertices while it can:

    (1, 0) or (0, 1)    the bit is fixed; for (0, 1), negate the neighbours' w(1)
    (1, ±i)             the sum is (1 ± i)·i^(∓p): complement the neighbourhood, turn its phases
    (1, ±1)             a neighbour's bit is a parity: substitute it, and Fourier transform its
                        weight, or give it an H if it is open
    no neighbour        multiply s by w(0) + w(1)
    one, closed         multiply the neighbour's w(y) by w(0) + (-1)^y·w(1)
    twins               keep one, whose bit is their XOR and whose weight is their convolution

So memory follows the vertices left: at most one for a rotation, or three for a controlled phase.
A weight counts as Clifford only where a sum cancels to rounding, so a small number is never taken
for zero. A lopsided weight is not Fourier transformed, which would add its entries.

What is left is contracted along an order (`steps`) or a tree (`merging`), after branching (`magic`)
or slicing. On a random graph of V vertices a tree's tables have 2^(V/3) entries, and an order's
2^(V/2). The search starts from greedy orders, bisection by cut rank and `trisection`, and anneals.
Another bit string may leave another graph, which is then spread over the same number of paths.
"""
