"""Starts the command in a process of its own."""

import gc


def start() -> None:
    # Imports make many objects and no garbage. Scanning them takes a fifth of a short run, and
    # again on the way out.
    gc.disable()
    from quantail._cli.main import main

    gc.freeze()
    gc.enable()
    try:
        main(prog_name="quantail")
    finally:
        gc.freeze()


if __name__ == "__main__":
    start()
