"""The `invbench` program, also run as `python -m invbench`."""

import gc
import io
import sys


def _run() -> None:
    # A short command is mostly imports, whose objects the collector would go through again and
    # again, and once more on the way out.
    gc.set_threshold(100_000)
    if isinstance(sys.stdout, io.TextIOWrapper):  # Its code page may lack a letter of some name.
        sys.stdout.reconfigure(errors="backslashreplace")
    from invbench._cli.app import main

    try:
        main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    _run()
