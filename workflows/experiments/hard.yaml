# Amplitudes that take seconds to minutes, against the best tensor-network contraction that we know.
# The public files are fetched as the run starts. docs/experiments.md says how to use a copy instead.
version: 1
experiments:
  hard:
    title: The hardest amplitudes
    on_request: true
    timeout: 600
    workloads:
      # The all-zeros amplitude of such a circuit is a typical one, and one call then serves both checks.
      iqp:
        grid: {qubits: [24, 28, 32, 36]}
        grows: [qubits]
        bits: zeros
        smoke: {grid: {qubits: 12}}
      grid:
        grid: [{qubits: 36, columns: 6, depth: &depths [24, 32, 40]}, {qubits: 49, columns: 7, depth: *depths}]
        grows: [qubits, columns, depth]
        bits: zeros
        smoke: {grid: {qubits: 16, columns: 4, depth: 16}}
      # Google's 53-qubit Sycamore circuit of 10 cycles, as cotengra's examples have it.
      sycamore:
        <<: &public {bits: zeros, smoke: false}
        git:
          url: https://github.com/jcmgray/cotengra
          commit: 2182a79680dfdc1efab2624778c7acd44c6115b3
          path: examples
        pattern: "circuit_n53_m10*.qsim"
      # Google's random circuits on the 70 qubits of Bristlecone, at depths 1+32+1 and 1+40+1.
      bristlecone:
        <<: *public
        git:
          <<: &grcs {url: "https://github.com/sboixo/GRCS", commit: f4981a798219c20860ad0926a36b93bcfe3471ca}
          path: inst/bristlecone/cz_v2/bris_11.tar.gz
        pattern: "bris_11_[34][02]_0.txt"
        grows: [gates]
      # And on 7×7 qubits, at depth 1+40+1.
      rectangle:
        <<: *public
        git: {<<: *grcs, path: inst/rectangular/cz_v2/7x7.tar.gz/7x7}
        pattern: inst_7x7_41_0.txt
      # IBM's 70-qubit graph state from the Quantum Advantage Tracker, and the same with 468 T gates.
      graph_state:
        <<: *public
        git:
          <<: &tracker
            url: https://github.com/Qedma/quantum-advantage-tracker.github.io
            commit: b7344a5140a38e99d783f865dd9b839701478e8b
          path: data/classically-verifiable-problems/circuit-models/random_graph_sampling
        pattern: nq70_depth70_checks27_basis_fstate.qasm
      doped:
        <<: *public
        git:
          <<: *tracker
          path: data/classically-verifiable-problems/circuit-models/doped_random_graph_sampling
        pattern: nq70_depth70_checks27_doped.qasm
    queries:
      amplitude: [quipucut-auto, quimb-omeco]
    smoke: {timeout: 30}
