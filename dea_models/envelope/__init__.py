"""The engine: production sets and their linear programmes. Arrays go in, and arrays come out.

The symbols are those of docs/frontier-methods.md. X, Y and B hold the units' inputs, outputs and
bad outputs. The unit being scored is (x0, y0, b0), and lambda >= 0 holds its peers' weights. The
returns to scale bound the sum of lambda in every programme.

Each convex measure states its programme in the one form of ``_programmes.Programme``. There a
*column* is a unit that may be a peer, a *point* is a unit being scored, and a *row* is a
constraint. A *stack* is many production sets of one size, along a first axis.

Many functions also return ``n_resolved``, the number of programmes that were solved again because
the simplex's answer failed its checks.
"""
