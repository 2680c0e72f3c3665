"""`python -m lifeband`, the same as the `lifeband` command."""

from .cli import main

if __name__ == "__main__":
    main()
