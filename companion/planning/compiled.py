"""How the planner's kernels are compiled.

numba's cache does not notice a change in another file, so delete `__pycache__` after editing one
of this package's kernels.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _compiler(**options: Any) -> Callable[[Function], Function]:
    options = {"fastmath": {"contract", "arcp"}} | options
    decorator = numba.njit(cache=True, error_model="numpy", **options)
    return cast(Callable[[Function], Function], decorator)


kernel = _compiler()
# For those that allocate nothing: counting references would take longer than their sums.
leaf = _compiler(_nrt=False)
# For loops over futures: sums may be reordered, which lets them use vector instructions.
vectorised = _compiler(_nrt=False, fastmath=True)
inlined = _compiler(inline="always")
