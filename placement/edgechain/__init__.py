"""Placement of service function chains: the library behind the operator and the command line.

The names in `__all__` are the public API, which docs/python.md describes. Everything in a submodule may change.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from edgechain.library import Chain, Function, InputError, Manifests, Path, Plan, Route, load, plan
else:

    def __getattr__(name: str) -> object:
        """Every submodule imports this one first, and most need none of it."""
        if name not in __all__:
            raise AttributeError(f"module 'edgechain' has no attribute {name!r}")
        from edgechain import library

        return getattr(library, name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = ["Chain", "Function", "InputError", "Manifests", "Path", "Plan", "Route", "load", "plan"]
