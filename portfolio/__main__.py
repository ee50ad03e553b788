"""The entry point of the ``portfolio`` command, and of ``python -m portfolio``."""

_INTERRUPTED = 130


def main() -> None:
    """Ctrl-C is quiet also while the command line is still being imported."""
    try:
        from portfolio.cli.main import main as run

        run()
    except KeyboardInterrupt:
        raise SystemExit(_INTERRUPTED) from None


if __name__ == "__main__":
    main()
