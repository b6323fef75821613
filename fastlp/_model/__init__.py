"""A linear program as data, and the ways to make one."""
