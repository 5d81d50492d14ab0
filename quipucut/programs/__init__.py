"""The engine for circuits with measurements, feedback and noise. `docs/programs.md` introduces it.

A program passes through these stages.

- `lowering` follows its control flow, and writes a *segment*: a stretch that all shots run alike,
  as a flat `stream` of instructions. `segments` keeps them, and `branches` leads the shots on.
- `tracing` runs the Clifford gates once for all shots, and leaves *steps*: rotations and
  measurements on a *table*, the state vector of the few qubits that no stabiliser fixes.
- `effects` works out what each random event does to a shot.
- `sampler` draws the events and runs the steps, and `chunks` shares the shots out over threads.

The kernels are in `compiled`. These words are used throughout.

- A *sign* is a bit that may differ from shot to shot, such as the direction of a rotation. Each is
  an XOR of faults, coins, outcomes and inputs from the segment before.
- A *coin* is the result of a measurement that a stabiliser makes uniformly random. An *outcome* is
  the result of a measurement on the table.
- A *column* is a sign that a query needs. A shot's *row* holds all its columns, and a *mask* is the
  set of columns that one event flips. A *check* is a column that must be 0 in a shot that is kept.
- A *pattern* is the part of a row that the steps read. Shots with equal patterns share a table.
- *Work* is predicted time, counted in the updates of one amplitude.
"""
