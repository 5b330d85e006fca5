"""`python -m sppe_cert`."""

from sppe_cert.cli import main

if __name__ == "__main__":
    main()
