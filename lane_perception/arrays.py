"""Names for the arrays that pass between stages."""

from __future__ import annotations

from typing import Any, TypeAlias

from numpy.typing import NDArray

Image: TypeAlias = NDArray[Any]
"""(height, width, 3) uint8, in OpenCV's BGR order."""

Array: TypeAlias = NDArray[Any]
"""Any other array; its shape and unit stand in the docstring or the name."""
