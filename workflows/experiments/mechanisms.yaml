# What the paper describes and does not time. These run only under the target `mechanisms`.
version: 1
studies:
  # The paper's two kinds of circuit, and wider random ones, where slicing and inlining both cost.
  schedules:
    # Predicted seconds, past which a variant is not run.
    limits: {slice_all: 0.1, static: 5, online: 5}
    seconds: 1
    workloads:
      hierarchical: {grid: {t: [2, 4, 6], d_top: [1, 2], d_mid: 1}, seeds: [1, 2, 3]}
      rct:
        grid:
          - {qubits: [12, 16, 20], t: [5, 10], depth: 4}
          - {qubits: [12, 16, 20], t: 20, depth: 12}
          - {qubits: [28, 32], t: [24, 32], depth: 4}
        seeds: [1, 2, 3]
    smoke:
      workloads:
        hierarchical: {grid: {t: 4, d_top: 1, d_mid: 1}}
        rct: {grid: {qubits: 12, t: 20, depth: 12}}
  refactoring:
    windows: [1, 2, 4, 6]
    limits: {slice_all: 3, one_frame: 3}
    seconds: 1
    workloads:
      hierarchical: {grid: {qubits: [16, 32], t: 6, d_top: 0, d_mid: 2}, seeds: [1, 2]}
    smoke:
      windows: [6]
      limits: {slice_all: 0.1, one_frame: 0.1}
      workloads:
        hierarchical: {grid: {qubits: 32, t: 6, d_top: 0, d_mid: 2}}
  # A long stretch that suits a frame, before a tail that suits a state vector.
  switching:
    tails: [2, 8, 24]
    seconds: 1.5
    workloads:
      rct: {grid: {qubits: [16, 18], t: 8, depth: [50, 200]}}
    smoke:
      tails: [4]
      workloads:
        rct: {grid: {qubits: 8, t: 3, depth: 20}}
  # Generic rotations, so that no expectation value is 0 and a wrong one shows.
  cut_expectation:
    seconds: 2
    workloads:
      mismatched: {grid: {qubits: 24, left: dense, right: dense, cross: [3, 4, 5, 6], depth: 6}}
    smoke:
      workloads:
        mismatched: {grid: {qubits: 12, left: dense, right: dense, cross: [1, 2], depth: 3}}
  # An amplitude of a millisecond, and one of about a second.
  dask_workers:
    workers: [1, 2, 4]
    seconds: 20
    workloads:
      hierarchical: {grid: {t: 6, d_top: 2, d_mid: 2}}
      mismatched: {grid: {qubits: 32, left: dense, right: dense, cross: 9, depth: 4}}
    smoke:
      workers: [1]
      turns: 2
      workloads:
        hierarchical: {grid: {t: 2, d_top: 2, d_mid: 1}}
