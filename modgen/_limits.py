"""Limits on input, well above real use. They make hostile or mistaken input fail quickly."""

ORDER = 500  # states of a system, and so the rows and columns of a matrix
DESIGN_ORDER = 200
DENSE_ORDER = 60  # states of a block that computes full matrices at initialization
EXPONENT = 500
DECIMAL_EXPONENT = 1000
NUMBER_DIGITS = 5000  # of an exact number, as typed or as it grows in a calculation
NESTING = 50
SOURCE_CHARACTERS = 100_000
SYMBOLIC_TERMS = 2000  # of a symbolic coefficient, multiplied out
SYMBOLIC_STATES = 8  # of a symbolic ss(...) that is converted to a transfer function
SYMBOLIC_ENTRIES = 30  # of the same
FACTORED_DEGREE = 60  # of a symbolic polynomial in all its symbols; past it, none is tried
FILE_BYTES = 8 * 2**20
NAME_CHARACTERS = 100
SIMULATED_PERIODS = 200  # of the fastest lasting oscillation, in one run
SIMULATED_TICKS = 400
