"""The sentences and the small table with which a report opens, in a module for each kind.

A kind's `answer` words the table `key_results`, and computes nothing. It yields paragraphs, of
which the empty ones are dropped and the first is the headline.
"""
