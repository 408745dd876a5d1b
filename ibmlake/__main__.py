"""Lets `python -m ibmlake` do what `ibmlake` does."""

from ibmlake.cli import main

main()
