"""The array types that the physics is written in."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Ints = NDArray[np.intp]
Values = float | Floats  # a plain number or an array: every function here broadcasts
