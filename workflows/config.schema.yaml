$schema: https://json-schema.org/draft/2020-12/schema
description: One configuration file. Files are merged, so any key may be left to another.
type: object
additionalProperties: false
properties:
  version: {const: 1}
  scale: {enum: [paper, smoke, reference]}
  only: {type: [string, array], items: {type: string}}
  threads: &count {type: integer, minimum: 1}
  memory: {type: [string, number], exclusiveMinimum: 0}
  timeout: &seconds {type: number, exclusiveMinimum: 0}
  check_timeout: *seconds
  race_floor: *seconds
  shots: *count
  skip: &flag {type: boolean}
  remeasure_changed: *flag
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
  checkers: &names {type: array, uniqueItems: true, items: {type: string}}
  simulators:
    type: object
    propertyNames: &name {type: string, pattern: "^[A-Za-z0-9][A-Za-z0-9_.-]*$"}
    additionalProperties:
      type: object
      additionalProperties: false
      properties:
        adapter: &text {type: string, minLength: 1}
        python: *text
        options: {type: object}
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
  studies: {type: object}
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
      priority: {type: integer}
      timeouts: {type: object, additionalProperties: *seconds}
      races:
        if: {type: array}
        then: &races {type: array, items: *names}
        else: {type: object, propertyNames: *query, additionalProperties: *races}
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
  grid:
    type: object
    propertyNames: {type: string}
    additionalProperties:
      type: [number, string, array]
      minItems: 1
      items: {type: [number, string]}
  workload_at_smoke:
    type: [object, boolean]
    additionalProperties: false
    not: {const: true}
    properties: &workload
      family: *text
      grid:
        if: {type: array}
        then: {items: {$ref: "#/$defs/grid"}}
        else: {$ref: "#/$defs/grid"}
      seeds: {type: array, minItems: 1, items: {type: integer, minimum: 0}}
      folder: *text
      pattern: *text
      expected: *text
      optional: *flag
      limit: *count
      grows: *names
      scrambled: *flag
      bits: {const: zeros}
      queries: {type: array, items: *query}
  workload:
    type: object
    additionalProperties: false
    properties:
      <<: *workload
      smoke: {$ref: "#/$defs/workload_at_smoke"}
