"""The names under which the selector was released. It lives in `quipucut.cut`."""

from quipucut.cut.adaptive import prepare_adaptive
from quipucut.cut.search import Search

__all__ = ["Search", "prepare_adaptive"]
