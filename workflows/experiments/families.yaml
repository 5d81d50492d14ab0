# The paper's three circuit families. qsim, Aer and quimb always get the full time limit.
version: 1
simulators:
  # The paper's measurements have a stabilizer frame at every leaf.
  quipucut-cut-frames: {adapter: quipucut, options: {method: cut, leaves: frame}}
  quipucut-multilevel-frames: {adapter: quipucut, options: {method: multilevel, leaves: frame}}
  # Its Rec on hierarchical circuits, with a leaf for each block.
  quipucut-rec: {adapter: quipucut, options: {method: multilevel, leaves: frame, cut: quarters}}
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
          grid: [{qubits: 16, t: 4, d_top: 0, d_mid: 0}, {qubits: 16, t: 2, d_top: 1, d_mid: 1}]
          seeds: [1]
    queries:
      amplitude: &every_simulator
        - quipucut-auto
        - quipucut-frame
        - quipucut-cut
        - quipucut-cut-frames
        - quipucut-multilevel
        - quipucut-rec
        - quipucut-adaptive
        - qsim
        - qsim-cirq
        - quizx
        - clifft
        - maestro-mps
        - maestro-statevector
        - aer-mps
        - aer-statevector
        - quimb-mps
        - quimb-tn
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
        - prism-q
    # Only the better of Maestro's methods is compared, and its state vector takes minutes.
    races: &races [[maestro-mps, maestro-statevector]]
    race_floor: &floor 0.4
    smoke:
      queries:
        amplitude: *every_simulator
        sample: [quipucut-auto, qsim, aer-statevector, aer-stabilizer, quimb-mps, maestro-mps, clifft, prism-q]

  # On 16 qubits one frame takes little longer than the call itself. Here it has room to grow.
  hierarchical_wide:
    title: Hierarchical circuits on 24 and 28 qubits, against one frame
    priority: 99
    workloads:
      hierarchical:
        grid: {qubits: [24, 28], t: [4, 6, 8, 10], d_top: 1, d_mid: 1}
        seeds: [1, 2, 3]
        smoke: {grid: {qubits: 24, t: 4}, seeds: [1]}
    queries:
      # Aer is here to confirm the answers.
      amplitude:
        - quipucut-auto
        - quipucut-frame
        - quipucut-cut-frames
        - quipucut-rec
        - quipucut-multilevel
        - aer-mps
    smoke:
      queries:
        amplitude: [quipucut-auto, quipucut-frame, quipucut-rec]

  rct:
    title: Random Clifford+T circuits
    priority: 95
    workloads:
      rct:
        # The depths are fitted to the paper's counts of gates: see docs/experiments.md.
        grid:
          - {qubits: [12, 16, 20], t: [5, 10], depth: 4}
          - {qubits: [12, 16, 20], t: 20, depth: 12}
        seeds: [0]
        grows: [qubits, t, depth]
        smoke: {grid: {qubits: 8, t: 5, depth: 4}}
    queries:
      amplitude:
        - quipucut-auto
        - quipucut-frame
        - quipucut-dense
        - quipucut-cut
        - quipucut-multilevel
        - quipucut-multilevel-frames
        - quipucut-adaptive
        - qsim
        - qsim-cirq
        - quizx
        - clifft
        - maestro-mps
        - maestro-statevector
        - aer-mps
        - aer-statevector
        - quimb-mps
        - quimb-tn
        - pyzx
      sample: *samplers
    races: *races
    race_floor: *floor
    smoke: &few_peers
      queries:
        amplitude:
          - quipucut-auto
          - quipucut-dense
          - quipucut-multilevel
          - quipucut-adaptive
          - qsim
          - aer-statevector
          - quimb-mps
          - maestro-mps
        sample: [quipucut-auto]

  # The three cells of Table 4 that the paper's cut finishes. Its time doubles with each crossing
  # gate, so the verdicts rest on five seeds.
  rct_depth:
    title: Random Clifford+T circuits of several depths
    priority: 94
    workloads:
      rct:
        grid:
          - {qubits: 12, t: [5, 10], depth: &depths [2, 3, 4, 5, 6, 8, 10]}
          - {qubits: 16, t: 5, depth: *depths}
        seeds: [0, 1, 2, 3, 4]
        smoke: {grid: {qubits: 12, t: 5, depth: 4}, seeds: [0]}
    queries:
      amplitude:
        - quipucut-auto
        - quipucut-multilevel
        - quipucut-multilevel-frames
        - quipucut-adaptive
        - qsim
        - qsim-cirq
    smoke:
      queries:
        amplitude: [quipucut-auto, quipucut-multilevel-frames]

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
        smoke: {grid: {qubits: 13, t: 3}, seeds: [1]}
    queries:
      amplitude:
        - quipucut-auto
        - quipucut-frame
        - quipucut-cut
        - quipucut-multilevel
        - quipucut-adaptive
        - qsim
        - qsim-cirq
        - quizx
        - clifft
        - maestro-mps
        - maestro-statevector
        - aer-mps
        - aer-statevector
        - quimb-mps
        - quimb-tn
        - pyzx
      sample: *samplers
    races: *races
    race_floor: *floor
    smoke: *few_peers
