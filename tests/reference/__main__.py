"""Recomputes the stored reference values, and says whether they agree. It writes no file."""

import argparse
import sys

from tests.reference.comparison import compare
from tests.reference.entries import entries


def main(words=None):
    parser = argparse.ArgumentParser(prog="python -m tests.reference", description=__doc__)
    parser.add_argument(
        "names",
        nargs="*",
        help="only the entries whose names begin so, such as food-web or plankton/zhao-03",
    )
    names = parser.parse_args(words).names
    known = list(entries())
    for name in names:
        if not any(entry.name.startswith(name) for entry in known):
            choices = ", ".join(entry.name for entry in known)
            parser.error(f"no entry's name begins with {name!r}. The entries are {choices}.")

    total = wrong = 0
    for entry in known:
        if names and not entry.name.startswith(tuple(names)):
            continue
        pairs = compare(entry.stored, entry.recompute(entry.stored))
        differing = [pair for pair in pairs if not pair.agrees]
        print(f"{entry.name}: {len(pairs) - len(differing)} of {len(pairs)} agree", flush=True)
        for place, stored, computed in differing:
            print(f"  {place}: {stored} is stored, but {computed} was computed")
        total, wrong = total + len(pairs), wrong + len(differing)
    print(f"{total - wrong} of {total} values agree.")
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
