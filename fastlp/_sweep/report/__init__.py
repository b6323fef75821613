"""The report of a sweep: its figures, and their text, plots and page. The results are read part by part."""
