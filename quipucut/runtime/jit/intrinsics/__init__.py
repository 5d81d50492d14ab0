"""Operations that kernels need and numba lacks, written as LLVM instructions.

They use numba's interface for extensions, so they also serve when plain numba compiles the kernels.
One that an interpreted kernel calls needs a stand-in in `runtime.jit.interpreter`.
"""
