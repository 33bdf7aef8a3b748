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
FILE_BYTES = 8 * 2**20
NAME_CHARACTERS = 100
SIMULATED_PERIODS = 200  # of the fastest lasting oscillation, in one run
SIMULATED_TICKS = 400
