"""The entry point of the ``portfolio`` command, and of ``python -m portfolio``."""

import gc

_INTERRUPTED = 130
_OBJECTS_BETWEEN_COLLECTIONS = 50_000  # imports make many objects and no garbage


def main() -> None:
    """Ctrl-C is quiet also while the command line is still being imported."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        from portfolio.cli.main import main as run

        run()
    except KeyboardInterrupt:
        raise SystemExit(_INTERRUPTED) from None
    finally:
        gc.freeze()  # or Python spends a while collecting what the end of the process frees anyway


if __name__ == "__main__":
    main()
