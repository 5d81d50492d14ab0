"""The paper's selector, for a caller who wants to choose which of its searches run."""

from quipucut.cut.adaptive import prepare_adaptive
from quipucut.cut.search import Search

__all__ = ["Search", "prepare_adaptive"]
