"""The pseudo-Boolean encoding of a model, the translation of a proof, and running VeriPB."""
