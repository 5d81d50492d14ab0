"""The public functions: what users ask of a circuit or a program.

Each checks its arguments, has the planner build a route to the answer, and runs that route. `plan`
builds the same route and shows it instead. The mathematics is in `reductions` and `backends`.
"""
