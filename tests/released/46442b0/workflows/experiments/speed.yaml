# The further experiments of the target `speed`.
version: 1
experiments:
  abstracts:
    title: The ABSTRACTS circuits
    priority: 85
    timeout: 10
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
      timeout: 5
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
    # Only PyZX is known to finish the harder files, so these two get less than the full limit.
    timeouts: {quizx: 30, maestro-mps: 15}
    races:
      - [pyzx, quizx, clifft, maestro-mps]
    smoke:
      timeouts: {}
      queries: {amplitude: [quipucut-auto, quizx]}

  frontier:
    title: Deep random circuits on 50 qubits
    priority: 75
    check_timeout: 30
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
