"""Type aliases."""

from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
Missing: TypeAlias = Literal["none", "drop", "raise"]
# An array, a Series or a DataFrame, according to what the caller passed in.
Labelled: TypeAlias = Any
