"""The numeric reference. It starts from the system as given, and knows nothing of sections.

It shares the data types of a system with the generator, and no formula, so that a fault in one
cannot cancel out in the other. `realization.opened` is the one walk from a system to matrices.
`ContinuousModel` and `discrete_model` give the responses, with or without dead time. They are
exact, but for a continuous loop around a dead time, which takes the `simulator`.
"""
