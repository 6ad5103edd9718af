"""``python -m xseis``."""

from xseis.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
