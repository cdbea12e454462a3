"""The results model, its files and the comparison of two runs."""
