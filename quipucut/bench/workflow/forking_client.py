"""Given ADDRESS MODULE ARGUMENTS, has the server of `forking` run `python -m MODULE ARGUMENTS`."""

import marshal
import os
import signal
import socket
import sys


def main(address: str, *arguments: str) -> int | str:
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(address)
            socket.send_fds(connection, [b"\0"], [0, 1, 2])
            connection.sendall(marshal.dumps((list(arguments), os.getcwd(), dict(os.environ))))
        except OSError:
            os.execv(sys.executable, [sys.executable, "-m", *arguments])
        # The job stops when this end closes, and its outputs are its own until it has stopped.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: connection.shutdown(socket.SHUT_WR))
        try:
            return connection.recv(1)[0]
        except (OSError, IndexError):
            return f"error: the process of {arguments[0]} was killed"


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
