# The samplers of non-Clifford noisy circuits, on published protocols: post-selected, and with all
# detectors packed as bits. `make noisy-race` runs it. programs.yaml explains the settings.
version: 1
studies:
  noisy_race:
    on_request: true
    seconds: 0.5
    timeout: 40
    memory: 8GB
    shots: 10000
    samplers:
      stim: null
      tsim: {adapter: noisy.tsim}
    pythons: {clifft: .venv-clifft/bin/python, tsim: .venv-tsim/bin/python}
    workloads:
      clifft_bench:
        git:
          url: https://github.com/unitaryfoundation/clifft-bench
          commit: 34e9b0d9c75e8b48cdb8ec22156ea2e5c6405b79
          path: workloads/circuits
        pattern: "[cdmp]*[!1].stim"   # without the single rounds and quantum volume
        modes: &modes [postselected, packed]
      # circuit_garage/rp_3_rp_5_T_cult.stim of https://github.com/Zihan-Chen-PhMA/Cultiv_T_RP2, at
      # 77ad9b3dcc858ff9a5b92e80eca33d191aa16b3d, is a Clifford stand-in, so it is not fetched. This
      # copy has T for each S, and an ideal logical T† and X in place of the last logical Y.
      rp2:
        folder: ../shared/circuits/programs/rp2
        pattern: rp2_d5.stim
        optional: true
        modes: *modes
      soft:
        git:
          url: https://github.com/haoliri0/SymFT_Test
          commit: 9ec5790322f93140e78bdb6d6620a2a43eceba0b
          path: benchmark/circuit
        pattern: MSC_circuit_d7_p0.0005.stim
        modes: *modes
      fold_checks:
        grid: {distance: [5, 7]}
        modes: *modes
    smoke:
      seconds: 0.05
      workloads:
        fold_checks: {modes: *modes}
