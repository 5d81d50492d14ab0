# Circuits with measurements and noise, against Stim, Clifft and Aer. Each is timed on one
# thread in its fastest way and batch size, and must agree with ours on every detector's mean to 6σ.
#
# A workload is a `grid`, or a `folder` with a `pattern`. Its `modes` are what is timed:
#   postselected       `count`, with every detector post-selected, against Stim and Clifft
#   detectors, packed  `run`, to all detectors as bytes or as bits, against the same
#   compile, start     from the circuit object or the text to a first shot; for Clifft, to its program
#   bits               shots of OpenQASM, our compiling included, against Aer
#   rates              `rates` to the `precision`, against `count` extrapolated to that error bar
version: 1
studies:
  programs:
    seconds: 1        # of timed calls, for each simulator
    timeout: 120      # for all of a simulator's trials and calls
    memory: 8GB
    shots: 10000      # in the mode `bits`
    precision: 0.01   # in the mode `rates`
    pythons: {clifft: .venv-clifft/bin/python}
    workloads:
      surface_code:
        grid: [{distance: 5, rounds: 5}, {distance: 11, rounds: 11}]
        modes: [postselected, detectors, packed]
      rounds: {family: surface_code, grid: {distance: 7, rounds: [10, 100, 1000]}, modes: [start]}
      coherent_code:
        grid: [{distance: 3, rounds: 3}, {distance: 5, rounds: 5}]
      distillation:
        grid: {noise: 0.001, gate_noise: [0, 0.001]}
        modes: [postselected, detectors, rates]
      clifft_bench: &public
        folder: ../shared/circuits/programs/clifft-bench
        optional: true
        modes: [postselected, detectors, packed, compile, start]
      # A workload may have settings of its own.
      cultivation_3: {<<: *public, pattern: "msc_d3*", modes: [rates], precision: 5.0e-5}
      cultivation_5: {<<: *public, pattern: "msc_d5*", modes: [rates]}
      openqasm:
        folder: ../shared/circuits/programs
        pattern: "*/*.qasm"
        optional: true
        modes: [bits]
    smoke:
      seconds: 0.05
      workloads:
        surface_code: {modes: [detectors]}
        distillation: {modes: [postselected, rates]}
