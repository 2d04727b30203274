"""The public face of the kernels: it checks what callers pass, and keeps names."""
