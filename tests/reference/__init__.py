"""The published models, written a second time, and the values that ibmlake is tested against.

Nothing here imports ibmlake. Each model has a file that can be read beside its paper. `entries.py`
says which calculation gives each value in `macrophytes.json`, `plankton.json` and `food-web.json`,
and `python -m tests.reference` computes them all again. `studies.json` is not made by this code.
"""
