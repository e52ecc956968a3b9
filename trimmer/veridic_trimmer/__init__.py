"""The backward pass over a scaffold, cores, and the usefulness of nogoods."""
