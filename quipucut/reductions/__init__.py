"""Answering one kind of query by another, or from smaller circuits.

The gates on which the answer does not depend are dropped first. A backend that keeps a state then
answers from it. Any method of amplitudes gives shots rotation by rotation (`shots.stepwise`), and
expectation values as ⟨0|U†PU|0⟩ (`expectation.means`).

No route is a Markov chain. Shots through amplitudes are exact whatever the tolerance, because an
absolute error in amplitudes does not bound the distance between distributions.
"""
