"""`python -m specshare` is the `specshare` command."""

from specshare.cli import main

if __name__ == "__main__":
    main()
