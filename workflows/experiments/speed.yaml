# The further experiments of the target `speed`.
version: 1
experiments:
  abstracts:
    title: The ABSTRACTS circuits
    priority: 85
    timeout: 5
    workloads:
      abstracts:
        folder: ../shared/circuits/abstracts
        expected: ../shared/circuits/expected.csv
        optional: true
    queries:
      amplitude: [quipucut-auto, quizx, pyzx, clifft, qsim, maestro-mps]
    races:
      - [quizx, pyzx, clifft, qsim, maestro-mps]
    race_floor: 0.05
    smoke:
      queries: {amplitude: [quipucut-auto, quizx, pyzx, clifft]}

  reach:
    title: Circuits too wide for a state vector
    priority: 80
    workloads:
      reach:
        folder: ../shared/circuits/reach
        expected: ../shared/circuits/expected.csv
        optional: true
        smoke: {pattern: "hidden_shift*.qasm"}
    queries:
      amplitude: [quipucut-auto, pyzx, quizx, clifft, maestro-mps]
    # Only PyZX is known to finish the harder files, so it alone keeps the full limit.
    timeouts: {quizx: 5, clifft: 5, maestro-mps: 3}
    races:
      - [pyzx, quizx, clifft, maestro-mps]
    smoke:
      queries: {amplitude: [quipucut-auto, quizx]}

  frontier:
    title: Deep random circuits on 50 qubits
    priority: 75
    check_timeout: 30
    # A general contraction of 50 scrambled qubits has no hope at any limit.
    timeouts: {quimb-tn: 10}
    workloads:
      deep:
        grid: {qubits: 50, t: [10, 20, 25, 30, 40, 50, 60, 70, 75, 80, 85, 90, 95, 100, 105, 110, 115, 120]}
        grows: [t]
        scrambled: true
        # One call then serves both agreement checks.
        bits: zeros
        smoke: {grid: {qubits: 50, t: [10, 20]}}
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
