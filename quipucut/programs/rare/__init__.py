"""Error rates too small for shots, by adding up the combinations of faults that fire no detector.

- A *check* is a parity of post-selected detectors that depends on the faults alone.
- A *pattern* holds the signs that decide all else about a shot: see `compiled.walk`.
- A *key* is a pattern, followed by the checks that are flipped so far.

`groups` puts the faults in the order of the checks. `convolution` multiplies out one group after
another, with the kernel in `products`, and drops the keys that fail the group's check. Products
below a *floor* are rounded at random, so each *repeat* of this is an unbiased estimate. `estimates`
turns repeats or plain shots into error bars, and `estimators` decides what to compute next.
"""
