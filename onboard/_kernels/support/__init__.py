"""What turns the kernels into machine code. Nothing here knows of vehicles."""
