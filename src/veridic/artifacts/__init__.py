"""The files that go in and come out: models, proofs and bundles."""
