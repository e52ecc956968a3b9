"""Input and output files: models, proofs and bundles."""
