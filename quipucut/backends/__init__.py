"""Ways to evaluate a circuit or one leaf of a cut, behind one protocol."""
