"""A state vector, with permutations kept as an index map and the other gates fused.

An entry takes 16 bytes. The table doubles only when a gate needs a new index bit, so a GHZ state of
fifty qubits has two entries. A large table goes through the cache in blocks, many gates at a time.
For a few amplitudes, the last passes skip the blocks that those do not depend on.

Statistics: the table has at most 2^`table_rank` entries.
"""
