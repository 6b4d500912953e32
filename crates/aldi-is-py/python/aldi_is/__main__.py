"""The `aldi-is` command, also run by `python -m aldi_is`."""

import signal
import sys

from . import _core


def main() -> int:
    """Run the command line and return its exit code."""
    # The command handles Ctrl-C itself; Python's handler would add a traceback.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _core.main(["aldi-is", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
