"""The check of every verdict against the caller's own numbers.

It reads the problem and the candidate answer from the batch. It imports nothing from the engine, nor the engine from
it.
"""
