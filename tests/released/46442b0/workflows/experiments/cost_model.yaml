# The cost model: its constants, its predictions, and the choices made from them.
version: 1
experiments:
  cost_model:
    title: Every method on circuits that take milliseconds
    priority: 20
    timeout: 0.3
    timeouts: {quipucut-auto: 60}
    workloads:
      rct:
        grid: [{qubits: [20, 24], t: [24, 32]}, {qubits: 30, t: 40, depth: 20}]
        smoke: false
      deep:
        grid: {t: [16, 22, 40, 55]}
        smoke: false
      hierarchical:
        grid: {qubits: [40, 56], t: [12, 20], d_top: 3, d_mid: 2}
        smoke: false
      mismatched:
        grid: {qubits: [28, 34], left: [frame, line], right: dense, cross: 2, depth: 8}
        smoke: false
      rotations:
        grid: {qubits: [16, 18, 20], depth: [6, 12]}
        smoke: {grid: {qubits: 16, depth: 6}}
      ansatz:
        grid: [{qubits: [18, 20], depth: 10}, {qubits: 48, depth: [4, 5]}]
        smoke: false
      trotter:
        grid: [{qubits: [18, 20], steps: 12}, {qubits: 48, steps: [6, 10]}]
        smoke: false
      syk:
        grid: {qubits: [16, 18], terms: [32, 64]}
        smoke: false
      unstructured:
        grid: {qubits: [18, 20], rotations: [32, 64], depth: 20}
        smoke: false
      toffoli:
        grid: {qubits: [18, 64], additions: 6}
        smoke: false
    queries:
      amplitude:
        - quipucut-auto
        - quipucut-adaptive
        - quipucut-frame
        - quipucut-dense
        - quipucut-mps
        - quipucut-rank
        - quipucut-cut
        - quipucut-multilevel
        - quipucut-graph
    smoke:
      timeout: 5
      queries:
        amplitude: [quipucut-auto, quipucut-adaptive, quipucut-frame, quipucut-dense]
studies:
  calibration: {}
  # Tables of 8 kB to 32 MB.
  leaf_cost:
    workloads:
      rct: {grid: {qubits: [9, 12, 15, 18, 21], t: 400, depth: 40}}
    smoke:
      workloads:
        rct: {grid: {qubits: [9, 12], t: 100, depth: 40}}
  readout:
    workloads:
      rct: {grid: {qubits: [12, 16, 20], t: [5, 10]}, seeds: [1, 2, 3]}
    smoke:
      workloads:
        rct: {grid: {qubits: 16, t: 5}}
  batch:
    count: 1000
    workloads:
      mismatched: {grid: {qubits: 32, left: [dense, frame], right: dense, cross: 4, t: 20, depth: 8}}
    smoke:
      workloads:
        mismatched: {grid: {qubits: 24, left: dense, right: dense, cross: 2}}
  threads:
    # On a shared machine a core can be slow for several seconds on end.
    turns: 45
    seconds: 60
    workloads:
      mismatched: {grid: {qubits: 24, left: [dense, frame], right: dense, cross: 11, t: 20}}
    smoke:
      turns: 3
      workloads:
        mismatched: {grid: {qubits: 20, left: dense, right: dense, cross: 5}}
  # The experiments time one method on all cells and then the next, and the machine's speed drifts
  # in between by more than the ratios allow. In these two the methods take turns on each cell.
  choice: {circuits_of: [cost_model, corpus, rct, mixing], least: 0.0005, bytes: 4000000000}
  overhead: {circuits_of: [cost_model, corpus, rct], limit: 0.25}
  # The paper names only the size of this suite, 148, and its two kinds of circuit.
  selector:
    limit: 0.03
    workloads:
      hierarchical: {grid: {t: [2, 4, 6], d_top: [0, 1, 2], d_mid: [0, 1, 2]}, seeds: [1, 2, 3]}
      rct: {grid: {qubits: [8, 12, 16, 20], t: [5, 10, 20]}, seeds: [1, 2, 3, 4, 5]}
      long_rct: {family: rct, grid: {qubits: 12, t: 30}, seeds: [1, 2, 3, 4, 5, 6, 7]}
    smoke:
      workloads:
        hierarchical: {grid: {t: 4, d_top: 1, d_mid: 1}}
        rct: {grid: {qubits: 12, t: 20}}
  cut_count:
    partitions: 24
    extra: 3
    limit: 0.1
    workloads:
      rct: {grid: {qubits: [24, 32], t: [20, 40], depth: 3}}
    smoke:
      partitions: 4
      workloads:
        rct: {grid: {qubits: 16, t: 20, depth: 3}}
