"""Running a contraction's schedule on a GPU, through CuPy.

`tables.cu` has the kernels, `launches` turns a schedule into calls of them, and `runner` owns the
memory and makes the calls. Only the weights go to the GPU, and only results come back.
"""
