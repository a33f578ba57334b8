"""What all kernels and commands stand on: compiling, SIMD, threads, arrays and files."""
