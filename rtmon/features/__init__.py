"""Features: stateful wrappers over the kernels. `registry` lists the module of each family."""
