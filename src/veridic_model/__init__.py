"""Source models and their meaning, the file readers, the kernel and the lowering."""
