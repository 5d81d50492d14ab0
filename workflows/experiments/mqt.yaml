# Every algorithm of MQT Bench that measures only at its end, at sizes that it allows.
version: 1
experiments:
  mqt:
    title: The algorithms of MQT Bench
    priority: 45
    shots: 1000
    workloads:
      mqt:
        grid:
          - algorithm:
              - bmw_quark_cardinality
              - bmw_quark_copula
              - bv
              - cdkm_ripple_carry_adder
              - dj
              - draper_qft_adder
              - full_adder
              - ghz
              - graphstate
              - hhl
              - modular_adder
              - multiplier
              - qaoa
              - qft
              - qftentangled
              - qnn
              - qpeexact
              - qpeinexact
              - randomcircuit
              - vqe_real_amp
              - vqe_su2
              - vqe_two_local
              - wstate
            qubits: [12, 24, 48, 120]
          - algorithm: [half_adder, hrs_cumulative_multiplier, vbe_ripple_carry_adder]
            qubits: [13, 25, 49, 121]
          # MQT Bench cannot make ae much wider, and the others would pass half a million gates
          # for a simulator that cannot take their multi-controlled gates whole.
          - {algorithm: ae, qubits: [12, 24, 40]}
          - {algorithm: grover, qubits: [10, 13, 16]}
          - {algorithm: qwalk, qubits: [10, 20, 40]}
          - {algorithm: rg_qft_multiplier, qubits: [12, 24, 48]}
          - {algorithm: shor, qubits: 18}
        grows: [qubits]
        smoke: {grid: {algorithm: [qpeinexact, wstate], qubits: 10}}
    queries:
      amplitude: &simulators [quipucut-auto, ddsim, aer-mps, qsim, aer-statevector]
      sample: *simulators
      expectation: *simulators
    races:
      - [ddsim, aer-mps, qsim, aer-statevector]
    smoke:
      shots: 1000
      queries:
        amplitude: &few [quipucut-auto, ddsim]
        sample: *few
        expectation: *few
