# A reconstruction of the paper's corpus: 571 cells of ten classes.
#
# The hierarchical and HaPPY classes are the paper's 81 and 66 cells. Each other class has 53: 42 on
# up to 16 qubits, which every peer can finish, 2 on 20 qubits, 1 on 24, and 8 that are past any
# state vector.
#
# The Toffoli and CCZ gates are whole, so that a simulator that has them need not take seven T gates.
#
# Every simulator has the default time limit. `--config timeout=2` is the quick way.
version: 1
experiments:
  corpus:
    title: The corpus
    priority: 40
    races:
      - [maestro-statevector, maestro-mps]
    race_floor: 0.1
    workloads:
      hierarchical:
        grid: {qubits: 16, t: [2, 4, 6], d_top: [0, 1, 2], d_mid: [0, 1, 2]}
        seeds: [1, 2, 3]
        grows: [t, d_top, d_mid]
        smoke: false
      happy:
        grid:
          - {qubits: 5, t: [1, 2]}
          - {qubits: 9, t: [2, 4]}
          - {qubits: 13, t: [2, 3, 6]}
          - {qubits: 17, t: [2, 4, 8]}
          - {qubits: 21, t: [3, 5, 8, 10]}
          - {qubits: 25, t: [3, 6, 9, 12]}
          - {qubits: 29, t: [4, 7, 11, 14]}
        seeds: [1, 2, 3]
        grows: [qubits, t]
        smoke: false
      rct:
        grid:
          - {qubits: &small [6, 8, 10, 12, 14, 16], t: [5, 10, 20, 30]}
          - {qubits: *small, t: [5, 10, 20], depth: 3}
          - {qubits: 20, t: [10, 20]}
          - {qubits: 24, t: 20}
          - {qubits: &wide [36, 48, 64, 100], t: [10, 20]}
        seeds: [0]
        grows: [qubits, t]
        smoke: {grid: {qubits: 40, t: 5}}
      unstructured:
        grid:
          - {qubits: *small, rotations: [4, 8, 12, 16, 24, 32, 48]}
          - {qubits: 20, rotations: [12, 32]}
          - {qubits: 24, rotations: 16}
          - {qubits: *wide, rotations: [6, 12]}
        grows: [qubits, rotations]
        smoke: {grid: {qubits: 6, rotations: 8}}
      ansatz:
        grid:
          - {qubits: *small, depth: [1, 2, 3, 4, 5, 6, 8]}
          - {qubits: 20, depth: [2, 6]}
          - {qubits: 24, depth: 4}
          - {qubits: *wide, depth: [1, 3]}
        grows: [qubits, depth]
        smoke: {grid: {qubits: 6, depth: 2}}
      syk:
        grid:
          - {qubits: *small, terms: [8, 12, 16, 24, 32, 48, 64]}
          - {qubits: 20, terms: [16, 40]}
          - {qubits: 24, terms: 24}
          - {qubits: *wide, terms: [8, 16]}
        grows: [qubits, terms]
        smoke: {grid: {qubits: 6, terms: 8}}
      wormhole:
        grid:
          - {qubits: &sides [9, 10, 11, 12, 14, 16], terms: [2, 4, 8, 12], steps: 1, coupling: 2}
          - {qubits: *sides, terms: [2, 4, 8], steps: 2, coupling: 2}
          - {qubits: 20, terms: 8, steps: [1, 2], coupling: 2}
          - {qubits: 24, terms: 8, steps: 1, coupling: 2}
          - {qubits: *wide, terms: [4, 8], steps: 1, coupling: 2}
        grows: [qubits, terms, steps]
        smoke: {grid: {qubits: 9, terms: 2, steps: 1, coupling: 2}}
      trotter:
        grid:
          - {qubits: *small, steps: [1, 2, 3, 4, 6, 8, 10]}
          - {qubits: 20, steps: [2, 8]}
          - {qubits: 24, steps: 4}
          - {qubits: *wide, steps: [2, 4]}
        grows: [qubits, steps]
        smoke: {grid: {qubits: 6, steps: 2}}
      toffoli:
        family: toffoli_whole
        grid:
          - {qubits: *small, additions: [1, 2, 3, 4, 5, 6, 7]}
          - {qubits: 20, additions: [1, 3]}
          - {qubits: 24, additions: 2}
          - {qubits: *wide, additions: [1, 2]}
        grows: [qubits, additions]
        smoke: {grid: {qubits: 6, additions: 1}}
      hidden_shift:
        family: hidden_shift_whole
        grid:
          - {qubits: *small, ccz: [1, 2, 3, 4, 6, 8, 12], faults: 2}
          - {qubits: 20, ccz: [2, 8], faults: 2}
          - {qubits: 24, ccz: 4, faults: 2}
          - {qubits: *wide, ccz: [2, 8], faults: 2}
        grows: [qubits, ccz]
        smoke: {grid: {qubits: 6, ccz: 1, faults: 2}}
    queries:
      # dense is here so that adaptive and auto can be held to their promise never to be much slower.
      amplitude:
        - quipucut-auto
        - quipucut-adaptive
        - quipucut-dense
        - qsim
        - aer-statevector
        - quimb-mps
        - maestro-mps
        - maestro-statevector
        - nwqsim
      sample:
        - quipucut-auto
        - quipucut-adaptive
        - qsim
        - aer-statevector
        - quimb-mps
        - maestro-mps
        - maestro-statevector
        - nwqsim
    smoke:
      queries:
        amplitude: [quipucut-auto, quipucut-adaptive, quipucut-dense, aer-statevector]
        sample: [quipucut-auto, quipucut-adaptive, aer-statevector]
