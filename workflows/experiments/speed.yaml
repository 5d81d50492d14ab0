# The further experiments of the target `speed`.
version: 1
experiments:
  abstracts:
    title: Circuits like those of ABSTRACTS
    priority: 85
    workloads:
      # docs/experiments.md says how to add the published files. A spread of 1000 is any pair.
      local:
        grid:
          - {qubits: [10, 20, 30, 40, 50], t: [24, 46, 70], spread: [0, 2, 10, 1000]}
          - {qubits: [30, 40, 50], t: 94, spread: [0, 2]}
          - {qubits: [2, 4], t: 46, spread: 1000}
        smoke: {grid: {qubits: 10, t: 12}}
    queries:
      amplitude: [quipucut-auto, quizx, pyzx, clifft, qsim, maestro-mps]
    races:
      - [quizx, pyzx, clifft, qsim, maestro-mps]
    race_floor: 0.05
    smoke:
      queries: {amplitude: [quipucut-auto, quizx]}

  reach:
    title: Circuits too wide for a state vector
    priority: 80
    workloads:
      blocks:
        family: hierarchical
        grid: {qubits: 44, t: 30, d_top: 3, d_mid: 2}
        smoke: false
      deep:
        grid: {qubits: 50, t: [60, 80]}
        smoke: false
      hidden_shift:
        grid: {qubits: 50, ccz: 100, cliffords: 40}
        smoke: {grid: {qubits: 50, ccz: 1}}
      shallow:
        family: rct
        grid: {qubits: 100, t: 200, depth: 10}
        smoke: false
    queries:
      amplitude: [quipucut-auto, pyzx, quizx, clifft, maestro-mps]
    races:
      - [pyzx, quizx, clifft, maestro-mps]
    smoke:
      queries: {amplitude: [quipucut-auto, quizx]}

  frontier:
    title: Deep random circuits on 50 qubits
    priority: 75
    check_timeout: 30
    workloads:
      # A workload for each seed, so that a peer's timeout on one skips nothing on the others.
      deep: &deep
        grid: {qubits: 50, t: [10, 20, 25, 30, 40, 50, 60, 70, 75, 80, 85, 90, 95, 100, 105, 110, 115, 120]}
        grows: [t]
        scrambled: true
        # One call then serves both agreement checks.
        bits: zeros
        smoke: {grid: {qubits: 50, t: [10, 20]}}
      deep2: {<<: *deep, family: deep, seeds: [2], smoke: false}
      deep3: {<<: *deep, family: deep, seeds: [3], smoke: false}
    queries:
      amplitude:
        - quipucut-auto
        - quipucut-frame
        - pyzx
        - quizx
        - clifft
        - qsim
        - aer-statevector
        - aer-mps
        - maestro-statevector
        - maestro-mps
        - quimb-mps
        - quimb-tn
    smoke:
      check_timeout: 2
      queries: {amplitude: [quipucut-auto, quipucut-frame, quizx, clifft, maestro-mps]}

  rotations:
    title: Random rotations on 24 qubits
    priority: 70
    workloads:
      rotations:
        grid: {qubits: 24, depth: 10}
        seeds: [1, 2]
        smoke: {grid: {qubits: 14, depth: 4}, seeds: [1]}
    queries:
      amplitude: [quipucut-dense, qsim, aer-statevector]
