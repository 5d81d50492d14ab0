"""A state vector, with permutations kept as an index map and the other gates fused.

The *table* of amplitudes takes 16 bytes an entry. It doubles only when a gate needs a new index
bit, so a GHZ state of fifty qubits has two entries. It is stored in *rows* of eight real parts and
then eight imaginary parts, one for each *lane* of a vector instruction.

`fusion` turns the gates into *steps*, each one update of the whole table, and `sweep` applies them
one by one to a small table. For a large one, `groups` merges neighbouring steps, and `passes`
gathers the groups that can share one trip through memory. `blocks` runs such a pass on one
cache-sized block at a time. For a few amplitudes, the last passes skip the blocks that those do
not depend on.

Statistics: the table has at most 2^`table_rank` entries.
"""
