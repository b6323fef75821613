"""Linear and integer programs on the CPU. Start from solve.py, then session.py and pipeline.py."""
