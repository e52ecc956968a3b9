"""The rules that rewrite source constraints into the kernel. This code is trusted."""
