"""Understanding an answer. None of this is on the batched path."""
