"""The sentences with which a report opens. They word what `analysis` finds in the tables.

A kind's `answer` yields paragraphs, of which the empty ones are dropped.
"""
