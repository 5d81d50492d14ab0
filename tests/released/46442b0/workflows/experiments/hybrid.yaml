# The path sum against qsimh's.
version: 1
simulators:
  # No split of the 21-qubit chain into a head and a tail has 8 crossing gates. This middle part has.
  quipucut-cut-256:
    adapter: quipucut
    options: {method: cut, cut: &side [6, 7, 8, 9, 10, 11, 12, 13, 14, 15]}
  qsimh-256: {adapter: qsimh, options: {cut: *side}}
  qsimh-256-in-4: {adapter: qsimh, options: {cut: *side, prefix_gates: 2}}
  qsimh-256-in-16: {adapter: qsimh, options: {cut: *side, prefix_gates: 4}}
experiments:
  per_path:
    title: The same 256 paths as qsimh
    priority: 50
    workloads:
      happy:
        grid: {qubits: 21, t: [3, 5, 8, 10]}
        seeds: [1, 2, 3]
        smoke: {grid: {qubits: 21, t: 5}, seeds: [1]}
    queries:
      amplitude: [quipucut-cut-256, quipucut-auto, qsimh-256, qsimh-256-in-4, qsimh-256-in-16]
    smoke:
      queries:
        amplitude: [quipucut-cut-256, quipucut-auto, qsimh-256, qsimh-256-in-4]
  hybrid:
    title: End to end against qsimh
    priority: 50
    workloads:
      happy:
        grid: [{qubits: 13, t: [2, 3, 6]}, {qubits: 17, t: [2, 4, 8]}, {qubits: 21, t: [3, 5, 8, 10]}]
        smoke: {grid: {qubits: 13, t: 3}}
      hierarchical:
        grid: {t: [2, 4, 6], d_top: [1, 2], d_mid: 1}
        smoke: false
      rct:
        grid: {qubits: [12, 16, 20], t: [5, 10], depth: 3}
        seeds: [0]
        smoke: false
    queries:
      # qsim's whole state vector is the third party to the agreement.
      amplitude: [quipucut-adaptive, quipucut-auto, qsimh, qsim]
    smoke:
      queries:
        amplitude: [quipucut-adaptive, quipucut-auto, qsimh]
studies:
  chunks:
    side: *side
    counts: [1, 4, 16, 256]
    workloads:
      happy: {grid: {qubits: 21, t: [3, 5, 8, 10]}, seeds: [1, 2, 3]}
    smoke:
      counts: [1, 4]
      workloads:
        happy: {grid: {qubits: 21, t: 5}}
