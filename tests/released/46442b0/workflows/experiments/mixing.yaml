# The two suites on which the paper counts circuits whose leaves run different backends.
version: 1
experiments:
  mixing:
    title: Wider hierarchical circuits, and mismatched halves
    priority: 30
    timeout: 600
    workloads:
      hierarchical:
        grid: {qubits: [16, 20, 24, 28, 32], t: [2, 4, 6], d_top: [0, 1, 2], d_mid: [0, 1, 2]}
        seeds: [1, 2, 3]
        smoke: {grid: {qubits: 24, t: 6, d_top: 1, d_mid: 1}, seeds: [1]}
      unlike_halves:
        family: mismatched
        grid:
          # Each path costs a state vector of up to 22 qubits where a half is dense.
          - {qubits: &widths [36, 40, 44], left: [frame, line], right: dense, cross: [1, 2]}
          - {qubits: *widths, left: frame, right: line, cross: [1, 2, 3, 4, 5]}
        seeds: [1, 2, 3]
        smoke: {grid: {qubits: 28, left: frame, right: dense, cross: 1}, seeds: [1]}
      like_halves:
        family: mismatched
        grid:
          - {qubits: *widths, left: frame, right: frame, cross: [1, 2]}
          - {qubits: *widths, left: line, right: line, cross: [1, 2]}
        seeds: [1, 2]
        smoke: false
    queries:
      amplitude: [quipucut-adaptive, quipucut-auto]
