"""Studies: a model whose numbers are driven by named factors, and whose answers are read as named outputs."""
