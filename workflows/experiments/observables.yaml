# Observables that are too deep to be exact, against programs for Pauli propagation at equal
# cutoffs. `make observables` runs it. quipucut/workloads/ising.py has the circuits. Errors are
# measured from our value at `reference_cutoff`, or from the exact value where there is none.
version: 1
studies:
  observables:
    on_request: true
    timeout: 60
    memory: 8GB
    simulators:
      quipucut: {adapter: propagators.quipucut}
      monoprop: {adapter: propagators.monoprop, python: .venv-propagators/bin/python}
      propaq: {adapter: propagators.propaq, python: .venv-propagators/bin/python}
    cases:
      tilted-10: &tilted
        circuit: tilted_ising
        parameters: {steps: 10}
        observable: Z20 Z21
        cutoff: 1.0e-6
        reference_cutoff: 1.0e-8
      tilted-16: {<<: *tilted, parameters: {steps: 16}, reference_cutoff: 1.0e-7}
      tilted-20: {<<: *tilted, parameters: {steps: 20}, reference_cutoff: 2.5e-7}
      kicked-pi-over-16: &kicked
        circuit: kicked_ising
        parameters: {steps: 20, kick: 0.0625}
        observable: Z62
        cutoff: 1.0e-5
        reference_cutoff: 3.0e-7
      kicked-pi-over-8: {<<: *kicked, parameters: {steps: 20, kick: 0.125}, cutoff: 1.0e-4, reference_cutoff: 2.0e-5}
    smoke:
      cases:
        tilted-small:
          circuit: tilted_ising
          parameters: {steps: 6, rows: 5, columns: 6}
          observable: Z14 Z15
          cutoff: 1.0e-4
          reference_cutoff: 1.0e-7
