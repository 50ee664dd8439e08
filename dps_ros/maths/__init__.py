"""Arrays, frames and vectors, and the compiling of kernels."""
