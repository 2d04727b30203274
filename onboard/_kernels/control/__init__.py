"""The step, the guard, and requests that change the world."""
