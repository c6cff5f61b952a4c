"""How the planner's kernels are compiled.

numba's cache does not notice a change in another file, so delete `__pycache__` after editing one
of this package's kernels.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _compiler(**options: Any) -> Callable[[Function], Function]:
    decorator = numba.njit(
        cache=True, error_model="numpy", fastmath={"contract", "arcp"}, **options
    )
    return cast(Callable[[Function], Function], decorator)


kernel = _compiler()
# For those that allocate nothing: counting references would take longer than their sums.
leaf = _compiler(_nrt=False)
inlined = _compiler(inline="always")
