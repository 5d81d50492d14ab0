"""What users ask of a circuit: amplitudes, samples and expectation values.

All but amplitudes first drop what they cannot see (`cones`, `parts`). A backend that keeps a state
then answers from it. Any method of amplitudes gives shots rotation by rotation (`stepwise`), and
expectation values as ⟨0|U†PU|0⟩ (`means`); the graph method also has `blocks` and `chain`.

No route is a Markov chain. Shots through amplitudes are exact whatever the tolerance, because an
absolute error in amplitudes does not bound the distance between distributions.
"""
