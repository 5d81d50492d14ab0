"""The benchmark harness, which times simulators on the same circuits and checks their answers.

`python -m quipucut.bench` runs the workflow, compares a run with the reference run, promotes it, or
forgets some of its results.
"""
