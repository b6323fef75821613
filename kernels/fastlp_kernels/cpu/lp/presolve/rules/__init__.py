"""The reductions. Each finds its cases in an Analysis, and has an `apply_` and an `undo_` step for a Group."""
