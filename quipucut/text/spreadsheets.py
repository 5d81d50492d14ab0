"""Keeping a user's text in a table from being read as a spreadsheet's formula."""

import re
from typing import Any

# Text that already looks guarded is guarded once more, so that reading gives it back exactly.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@])")


def guard_formula(value: Any) -> Any:
    """A value for a CSV file: text that would be a formula gets an apostrophe before it.

    >>> guard_formula("=1+1.qasm"), guard_formula("adder.qasm"), guard_formula(-1.5)
    ("'=1+1.qasm", 'adder.qasm', -1.5)
    """
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def unguard_formula(value: Any) -> Any:
    """The value that `guard_formula` was given."""
    guarded = isinstance(value, str) and value.startswith("'") and _FORMULA.match(value)
    return value[1:] if guarded else value
