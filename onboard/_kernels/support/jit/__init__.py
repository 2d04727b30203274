"""All that extends Numba. No other part of safehop imports it.

`tables`, `arenas`, `vectors` and `scalars` give it the kernels' types and operations. `calls` joins
pieces, `code` compiles and loads a unit, and `step` serves a user's own Numba code. Only `calls`
and `code` go beyond `numba.extending`, and the builder and context that it hands out.
"""
