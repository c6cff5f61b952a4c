"""How the planner's kernels are compiled."""

from functools import partial

from companion.kernels import compiled

_compiler = partial(compiled, error_model="numpy", fastmath={"contract", "arcp"})

kernel = _compiler()
# For those that allocate nothing: counting references would take longer than their sums.
leaf = _compiler(_nrt=False)
# For loops over futures: sums may be reordered, which lets them use vector instructions.
vectorised = _compiler(_nrt=False, fastmath=True)
inlined = _compiler(inline="always")
