"""quipu-cut beside its strongest rival, on the kinds of circuit that people commonly run.

`python -m quipucut.bench.side_by_side` times both in turns on one thread, compares their answers
and prints the speed-ups. Its `--help` lists the kinds of circuit.
"""
