# The paper's three circuit families.
version: 1
experiments:
  hierarchical:
    title: Hierarchical circuits
    priority: 100
    workloads:
      hierarchical:
        grid: {qubits: 16, t: [2, 4, 6], d_top: [0, 1, 2], d_mid: [0, 1, 2]}
        seeds: [1, 2, 3]
        grows: [t, d_top, d_mid]
        smoke:
          grid: [{qubits: 16, t: [2, 4], d_top: 0, d_mid: 0}, {qubits: 16, t: 2, d_top: 1, d_mid: 1}]
          seeds: [1]
    queries: &queries
      amplitude:
        - quipucut-auto
        - quipucut-frame
        - quipucut-cut
        - quipucut-multilevel
        - quipucut-adaptive
        - qsim
        - quizx
        - clifft
        - maestro-mps
        - maestro-statevector
        - aer-mps
        - aer-statevector
        - quimb-mps
        - pyzx
      sample: &samplers
        - quipucut-auto
        - qsim
        - aer-statevector
        - aer-mps
        - aer-stabilizer
        - aer-extended-stabilizer
        - quimb-mps
        - maestro-mps
        - maestro-statevector
        - clifft
    races:
      sample: &sampling_races
        - [qsim, aer-statevector, aer-mps, quimb-mps]
        - [clifft, maestro-mps, maestro-statevector]

  rct:
    title: Random Clifford+T circuits
    priority: 95
    workloads:
      rct:
        grid: {qubits: [12, 16, 20], t: [5, 10, 20]}
        seeds: [0]
        grows: [qubits, t]
        smoke: {grid: {qubits: 8, t: [5, 10]}}
    queries:
      amplitude:
        - quipucut-auto
        - quipucut-frame
        - quipucut-dense
        - quipucut-cut
        - quipucut-multilevel
        - quipucut-adaptive
        - qsim
        - quizx
        - clifft
        - maestro-mps
        - maestro-statevector
        - aer-mps
        - aer-statevector
        - quimb-mps
        - pyzx
      sample: *samplers
    # An MPS takes minutes on these circuits, and a state vector milliseconds.
    races:
      amplitude: [[qsim, aer-statevector, aer-mps, quimb-mps, maestro-mps]]
      sample: *sampling_races
    race_floor: 2
    smoke: &few_peers
      queries:
        amplitude:
          - quipucut-auto
          - quipucut-frame
          - quipucut-dense
          - quipucut-cut
          - quipucut-multilevel
          - quipucut-adaptive
          - qsim
          - maestro-mps
          - aer-mps
          - quimb-mps
        sample: [quipucut-auto, qsim, aer-mps, quimb-mps]

  happy:
    title: Chained [[5,1,3]] encoders (HaPPY)
    priority: 90
    workloads:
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
        smoke: {grid: [{qubits: 5, t: 2}, {qubits: 13, t: 3}], seeds: [1]}
    queries: *queries
    # The table compares the best of Aer and the best of Maestro. At 29 qubits a state vector takes
    # from 20 s to minutes, and an MPS milliseconds.
    races:
      amplitude:
        - [aer-mps, aer-statevector]
        - [maestro-mps, maestro-statevector]
        - [aer-mps, qsim, quimb-mps]
      sample: *sampling_races
    race_floor: 0.4
    smoke: *few_peers
