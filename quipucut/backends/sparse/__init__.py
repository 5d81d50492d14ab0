"""The method `sparse`: a state held as its non-zero amplitudes, each with its bit string.

The state is a *table* of such entries, times a two-component vector for each *lone* qubit, which is
one that is in superposition but not entangled. So a Fourier transform of a basis state stays small.

| File | Job |
|---|---|
| `steps` | Turns gates into flips, phases and mixing steps, each with any number of controls |
| `strings` | Bit strings as columns and as rows, and finding a row |
| `mixing` | The steps that add amplitudes together, and the rule for dropping what cancels |
| `evolve` | Takes the state through the steps |
| `run` | Owns the arrays of a run, and forecasts the rest of it |
| `readout`, `state` | Amplitudes, shots, expectation values and probabilities |
| `leaf` | The trial run that prices the method |
"""
