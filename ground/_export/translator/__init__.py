"""From the kernels' typed trees to C99. Nothing here knows of vehicles."""
