"""Limits on input, well above real use. They make hostile or mistaken input fail quickly."""

ORDER = 500  # states of a system, and so the rows and columns of a matrix
TAPS = 4096  # of a delay line, which ORDER does not hold
PARTS = 2500  # of a connection, each entry of a transfer matrix counted
SIGNALS = 1000  # of a diagram, with one for each part and each part's input that has no name
TABLE_POINTS = 100
DESIGN_ORDER = 200
DENSE_ORDER = 60  # states of a block that computes full matrices at initialization
EXPONENT = 500
DECIMAL_EXPONENT = 1000
NUMBER_DIGITS = 5000  # of an exact number, as typed or as it grows in a calculation
NESTING = 50
SOURCE_CHARACTERS = 120_000  # room for the most taps, with all their digits
SOURCE_TOKENS = 20_000  # names, numbers and signs; a long row of plain numbers counts as one
READING_STEPS = 300_000  # of exact arithmetic, for one source
ROOT_STEPS = 3_000_000  # for the roots of one polynomial; below degree 100, its share of them
SYMBOLS = 500
SYMBOLIC_TERMS = 2000  # of a symbolic coefficient, multiplied out
SYMBOLIC_STATES = 8  # of a symbolic ss(...) that is converted to a transfer function
SYMBOLIC_ENTRIES = 30  # of the same
FACTORED_DEGREE = 60  # of a symbolic polynomial in all its symbols; past it, none is tried
FILE_BYTES = 8 * 2**20
NAME_CHARACTERS = 100
SIMULATED_PERIODS = 200  # of the fastest lasting oscillation, in one run
SIMULATED_RADIANS = 200_000  # of the fastest lightly damped mode, in one run
SIMULATED_TICKS = 400
SETTLING_TICKS = 2000  # of a step response that stands in for the matrices of a discrete block
