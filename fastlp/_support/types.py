"""The types in public signatures."""

from typing import Literal, TypeAlias

Backend: TypeAlias = Literal["auto", "cpu", "gpu"]
ProgressChoice: TypeAlias = bool | Literal["auto"]
