"""Run the command line as ``python -m portfolio``."""

from portfolio.cli.main import main

if __name__ == "__main__":
    main()
