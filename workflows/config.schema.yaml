# Paths are relative to the project's root. An experiment's keys override the top level's, and the
# command line overrides both.
$schema: https://json-schema.org/draft/2020-12/schema
description: One configuration file. Files are merged, so any key may be left to another.
type: object
additionalProperties: false
properties:
  version: {const: 1}
  scale: {enum: [paper, smoke, reference]}
  # Workloads such as corpus/syk, or whole experiments. Their experiments are narrowed to them, and
  # the default target runs nothing else.
  only: {type: [string, array], items: {type: string}}
  # These are explained beside their defaults, in config.yaml.
  threads: &count {type: integer, minimum: 1}
  side_by_side: *count
  memory: {type: [string, number], exclusiveMinimum: 0}
  timeout: &seconds {type: number, exclusiveMinimum: 0}
  check_timeout: *seconds
  race_floor: *seconds
  shots: *count
  skip: &flag {type: boolean}
  remeasure_changed: *flag
  # Here and below: keys that replace their siblings at scale smoke.
  smoke:
    type: object
    additionalProperties: false
    properties: &limits
      timeout: *seconds
      check_timeout: *seconds
      race_floor: *seconds
      shots: *count
      skip: *flag
      remeasure_changed: *flag
  # The simulators asked for a second opinion, in order.
  checkers: &names {type: array, uniqueItems: true, items: {type: string}}
  simulators:
    type: object
    propertyNames: &name {type: string, pattern: "^[A-Za-z0-9][A-Za-z0-9_.-]*$"}
    additionalProperties:
      type: object
      additionalProperties: false
      properties:
        adapter: &text {type: string, minLength: 1}
        # An interpreter of its own.
        python: *text
        options: {type: object}
  # Reasons for a peer's wrong rows, which then do not fail the run.
  known_faults:
    type: array
    items:
      type: object
      additionalProperties: false
      required: [simulator, reason]
      properties:
        simulator: *text
        workload: *text
        cell: *text
        query: &query {enum: [amplitude, sample, expectation]}
        symptom: {enum: [not-finite, zero, different]}
        reason: *text
  # Each study's settings. `circuits_of` lends one the circuits of some experiments.
  studies:
    type: object
    additionalProperties:
      type: object
      properties:
        priority: {type: integer}
        on_request: {type: boolean}
        workloads: &study_workloads
          additionalProperties: {properties: {git: {$ref: "#/$defs/git"}}}
        smoke: {properties: {workloads: *study_workloads}}
  experiments:
    type: object
    propertyNames: {type: string, pattern: "^[A-Za-z][A-Za-z0-9_]*$", not: {const: studies}}
    additionalProperties: {$ref: "#/$defs/experiment"}

$defs:
  experiment_at_smoke:
    type: object
    additionalProperties: false
    properties: &experiment
      <<: *limits
      title: *text
      # A higher one is measured sooner, within its part of the run: the paper, or the additions.
      priority: {type: integer}
      # It runs only under its own target.
      on_request: *flag
      # Limits for single simulators, which the tables' captions state.
      timeouts: {type: object, additionalProperties: *seconds}
      # Lists of simulators of which only the fastest matters, or such lists for each query.
      races:
        if: {type: array}
        then: &races {type: array, items: *names}
        else: {type: object, propertyNames: *query, additionalProperties: *races}
      # The simulators for each query.
      queries: {type: object, propertyNames: *query, additionalProperties: *names}
      workloads:
        type: object
        propertyNames: *name
        additionalProperties: {$ref: "#/$defs/workload"}
  experiment:
    type: object
    additionalProperties: false
    properties:
      <<: *experiment
      smoke: {$ref: "#/$defs/experiment_at_smoke"}
  git:
    type: object
    additionalProperties: false
    properties:
      url: *text
      # In full, since a server gives a commit only by its whole hash.
      commit: {type: string, pattern: "^[0-9a-f]{40}$"}
      # A folder of the repository; by default its top. A .tar.gz file counts as a folder.
      path: {type: string, not: {pattern: "^/|(^|/)\\.\\.(/|$)"}}
  grid:
    type: object
    propertyNames: {type: string}
    additionalProperties:
      type: [number, string, array]
      minItems: 1
      items: {type: [number, string]}
  # A workload without it runs two cells, and false leaves it out.
  workload_at_smoke:
    type: [object, boolean]
    additionalProperties: false
    not: {const: true}
    properties: &workload
      # A generator's name, or module:function; by default the workload's name.
      family: *text
      # One grid of its parameters, or a list of grids.
      grid:
        if: {type: array}
        then: {items: {$ref: "#/$defs/grid"}}
        else: {$ref: "#/$defs/grid"}
      seeds: {type: array, minItems: 1, items: {type: integer, minimum: 0}}
      # Circuit files instead: all that are directly in it, or those that match `pattern`.
      folder: *text
      # Where to fetch that folder from, if none is given.
      git: {$ref: "#/$defs/git"}
      pattern: *text
      # A CSV file of known amplitudes, with the columns file, bits, real and imag.
      expected: *text
      # The folder may be absent.
      optional: *flag
      # Only the first so many cells.
      limit: *count
      # The series: parameters of the family, or qubits, gates or t_count.
      grows: *names
      # No order of the qubits helps an MPS, so one that provably cannot fit is not tried.
      scrambled: *flag
      # Time the all-zeros amplitude, in place of a string found not to be zero.
      bits: {const: zeros}
      # Only these of the experiment's queries.
      queries: {type: array, items: *query}
  workload:
    type: object
    additionalProperties: false
    properties:
      <<: *workload
      smoke: {$ref: "#/$defs/workload_at_smoke"}
