# The backends that truncate. A tolerance bounds an amplitude's absolute error.
version: 1
studies:
  tolerance:
    tolerances: [0, 1.0e-6, 1.0e-4, 1.0e-2]
    limit: 3
    workloads:
      # Bonds that a tolerance can cut down.
      trotter: {grid: {qubits: 20, steps: 10}}
      ansatz: {grid: {qubits: 20, depth: 6}}
      # Small angles, whose high-order terms are light, and T gates, whose terms are not.
      small_angles: {family: trotter, grid: {qubits: 12, steps: 1, time: 0.05}}
      rct: {grid: {qubits: 16, t: 24}}
    smoke:
      tolerances: [0, 1.0e-3]
      workloads:
        trotter: {grid: {qubits: 6, steps: 1, time: 0.2}}
