"""The `invbench` program, also run as `python -m invbench`."""

import gc


def _run() -> None:
    # A short command is mostly imports, whose objects the collector would go through again and
    # again, and once more on the way out.
    gc.set_threshold(100_000)
    from invbench._cli.app import main

    try:
        main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    _run()
