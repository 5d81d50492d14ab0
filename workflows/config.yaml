# Defaults and simulators. The experiments are in experiments/*.yaml. Settings of your own go in
# local.yaml beside this file, which git ignores. config.schema.yaml explains every key.
version: 1
scale: paper

threads: 4          # for every simulator; the machine's cores if those are fewer
side_by_side: 1     # cells timed at once, each on cores of its own
memory: 8GB         # for each worker; three quarters of the machine's if that is less
timeout: 60         # seconds for one call
check_timeout: 5    # for a second opinion
race_floor: 0.25    # no entrant of a race is stopped sooner
shots: 10000
skip: true          # false runs every cell to its timeout: no skipping by series, and no races
remeasure_changed: true   # measure again the rows whose simulator or adapter has been edited

smoke:
  timeout: 5
  check_timeout: 2
  shots: 2000

# Asked in this order, until an amplitude that no peer confirmed has a second opinion.
checkers:
  - quipucut-graph
  - quipucut-frame
  - quipucut-dense
  - quipucut-adaptive
  - quipucut-mps
  - quipucut-inverse

simulators:
  quipucut-auto: {adapter: quipucut, options: {method: auto}}
  quipucut-frame: {adapter: quipucut, options: {method: frame}}
  quipucut-dense: {adapter: quipucut, options: {method: dense}}
  quipucut-mps: {adapter: quipucut, options: {method: mps}}
  quipucut-rank: {adapter: quipucut, options: {method: rank}}
  quipucut-cut: {adapter: quipucut, options: {method: cut}}
  quipucut-multilevel: {adapter: quipucut, options: {method: multilevel}}
  quipucut-adaptive: {adapter: quipucut, options: {method: adaptive}}
  quipucut-graph: {adapter: quipucut, options: {method: graph}}
  quipucut-inverse: {adapter: quipucut, options: {method: auto, inverse: true}}
  qsim: {adapter: qsim}
  qsim-cirq: {adapter: qsim_cirq}
  qsimh: {adapter: qsimh, options: {cut: half}}
  aer-statevector: {adapter: aer, options: {method: statevector}}
  aer-mps: {adapter: aer, options: {method: matrix_product_state}}
  aer-stabilizer: {adapter: aer, options: {method: stabilizer}}
  aer-extended-stabilizer: {adapter: aer, options: {method: extended_stabilizer}}
  quimb-mps: {adapter: quimb, options: {method: mps}}
  quimb-tn: {adapter: quimb, options: {method: tn}}
  quimb-omeco: {adapter: quimb_omeco, python: .venv-omeco/bin/python}
  maestro-statevector: {adapter: maestro, options: {method: Statevector}}
  maestro-mps: {adapter: maestro, options: {method: MatrixProductState}}
  ddsim: {adapter: ddsim}
  prism-q: {adapter: prism_q}
  quizx: {adapter: quizx}
  clifft: {adapter: clifft, python: .venv-clifft/bin/python}
  pyzx: {adapter: pyzx, python: .venv-pyzx/bin/python}
  nwqsim: {adapter: nwqsim}   # needs options.path: the program nwq_qasm
  stn: {adapter: stn}         # needs options.path: the folder that holds stabilizers.py

# A peer's wrong row fails the run unless it is explained here. It gets no speed either way.
known_faults:
  - simulator: quizx
    symptom: not-finite
    reason: QuiZX 0.3 holds a diagram's scalar in doubles, which overflow on wide, deep circuits
  - simulator: aer-extended-stabilizer
    query: sample
    reason: It is approximate, and its Markov chain does not cross outcomes of probability 0
  - simulator: aer-mps
    cell: mqt-algorithmae-qubits40-*
    query: amplitude
    symptom: different
    reason: &tiny The string asked for has an amplitude under 1e-12, and Aer's absolute error reaches 2e-13
  - simulator: aer-mps
    cell: mqt-algorithmqpeinexact-qubits48-*
    query: amplitude
    symptom: different
    reason: *tiny

studies:
  kernel_rate: {priority: 60, rank: 24, smoke: {rank: 20}}
