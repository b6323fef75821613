"""The check of every verdict against the caller's own numbers. It shares no code or state with the engine."""
