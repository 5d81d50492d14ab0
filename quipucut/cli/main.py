"""The `quipucut` command: parsing, and turning every expected failure into one message.

No module of this package imports numba or Qiskit until its `run` is called.
"""

import argparse
import atexit
import gc
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress

import quipucut
from quipucut.cli.arguments import Parser
from quipucut.cli.commands import (
    amplitude,
    bench,
    calibrate,
    count,
    detector_error_model,
    equivalent,
    expectation,
    expectations,
    generate,
    gradient,
    marginals,
    overlap,
    plan,
    rates,
    run,
    sample,
    trace,
    warm,
)
from quipucut.cli.output import announce_compiling, note, plain_warnings
from quipucut.errors import MemoryBudgetError, QuipuCutError
from quipucut.text.writing import discard_drafts

_COMMANDS = (
    amplitude,
    sample,
    marginals,
    expectation,
    expectations,
    gradient,
    equivalent,
    overlap,
    trace,
    run,
    count,
    rates,
    detector_error_model,
    plan,
    warm,
    calibrate,
    generate,
    bench,
)
_INTERRUPTED = 130
_BROKEN_PIPE = 141


def _parser() -> argparse.ArgumentParser:
    parser = Parser(
        prog="quipucut",
        description="Exact simulation of near-Clifford quantum circuits.",
        epilog="Exit status 2 means bad input, and 3 that a time or memory budget is too small.",
    )
    parser.add_argument("--version", action="version", version=f"quipucut {quipucut.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in _COMMANDS:
        name = module.__name__.rpartition(".")[2].replace("_", "-")
        command = commands.add_parser(name, help=module.SUMMARY, description=module.SUMMARY)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def _discard_output() -> None:
    """Python flushes standard output as it exits, and would report a failed write again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _stop(*details: object) -> None:
    """Exit at once. numba's callbacks would print a KeyboardInterrupt, and then carry on."""
    with suppress(OSError):
        os.write(2, b"\n" * os.isatty(2) + b"quipucut: interrupted\n")
    discard_drafts()
    os._exit(_INTERRUPTED)


def _prepare_process() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _stop)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # Searching Qiskit's and numba's modules for garbage, as they load and again at exit, would
    # take a third of a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, by default this process's own, and return its exit status."""
    if argv is None:
        _prepare_process()
    try:
        arguments = _parser().parse_args(argv)
        announce_compiling(getattr(arguments, "threads", None))
        with plain_warnings():
            status: int | None = arguments.run(arguments)
        if sys.stdout:
            sys.stdout.flush()
    except QuipuCutError as error:
        note(str(error))
        return error.exit_status
    except MemoryError:
        note("out of memory; a lower --max-memory makes the planner look for a smaller plan")
        return MemoryBudgetError.exit_status
    except KeyboardInterrupt:
        note("interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        _discard_output()
        return _BROKEN_PIPE
    except OSError as error:
        note(f"{error.filename or 'input or output failed'}: {error.strerror or error}")
        if not error.filename:
            _discard_output()
        return QuipuCutError.exit_status
    return status or 0
