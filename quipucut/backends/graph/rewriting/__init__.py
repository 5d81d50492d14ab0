"""From a circuit to a graph, and the rules that remove its Clifford part."""
