"""The engine's kernels. Python calls them through `programs.kernels`.

`reading`, `ordering`, `schedule` and `handover` compile a segment, by changing a `basis`. `masks`
follows the faults. `drawing`, `walk` and `table` make the shots.
"""
