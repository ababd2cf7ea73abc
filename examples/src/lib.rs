//! Demos and benchmarks of tinplate.
