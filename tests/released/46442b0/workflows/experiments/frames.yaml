# Frame sizes, and how they compare with the bonds of an MPS.
version: 1
experiments:
  stn:
    title: Against stabilizer tensor networks
    priority: 10
    timeout: 5
    workloads:
      few_t:
        family: rct
        grid: {qubits: [8, 12, 16], t: [2, 5]}
        grows: [qubits, t]
        smoke: {grid: {qubits: 6, t: 2}}
      high_bond:
        family: rct
        grid: {qubits: [10, 12], t: 30, depth: 20}
        grows: [qubits]
        smoke: false
    queries:
      amplitude: [quipucut-auto, quipucut-adaptive, quipucut-mps, stn]
studies:
  # The 80 random circuits of the paper's Figure 3, and the hierarchical ones for their merges.
  frame_growth:
    workloads:
      rct:
        grid: [{qubits: [8, 12], t: [5, 10, 20, 30, 50]}, {qubits: [16, 20], t: [5, 10, 20]}]
        seeds: [1, 2, 3, 4, 5]
      hierarchical: {grid: {t: [2, 4, 6], d_top: [0, 1, 2], d_mid: [0, 1, 2]}, seeds: [1, 2, 3]}
    smoke:
      workloads:
        rct: {grid: {qubits: [8, 16], t: [5, 10, 20]}, seeds: [1, 2]}
        hierarchical: {grid: {t: [2, 4, 6]}}
  reordering:
    orders: 8
    workloads:
      rct: {grid: {qubits: [8, 12], t: [0, 5, 10]}, seeds: [1, 2, 3]}
      hierarchical: {grid: {t: 2, d_top: [0, 2], d_mid: [0, 2]}}
    smoke:
      orders: 3
      workloads:
        rct: {grid: {qubits: 8, t: 5}}
  # Few T gates in a scrambled state, T gates in clusters, and rotations all along a line.
  bonds:
    workloads:
      rct: {grid: {qubits: 14, t: [2, 4, 8, 12, 20]}, seeds: [1, 2, 3]}
      hierarchical: {grid: {t: [1, 2, 4, 6]}, seeds: [1, 2, 3]}
      trotter: {grid: {qubits: 14, steps: [1, 2, 3, 4]}, seeds: [1, 2, 3]}
    smoke:
      workloads:
        rct: {grid: {qubits: 8, t: 4}}
        trotter: {grid: {qubits: 8, steps: 2}}
