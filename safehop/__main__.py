"""`python -m safehop`, the same as `safehop`."""

from ground._cli import main

if __name__ == "__main__":
    main()
