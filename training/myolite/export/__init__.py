"""From a model to C: the array, the compiler, projects and libraries."""
