"""`fastlp bench`: timing fastlp beside its peers. Only this package calls other solvers, and only to compare."""
