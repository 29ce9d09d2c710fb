"""Array types, kernels and their cache, size limits, and how a setting is declared."""
