"""How large an input may be. Each limit is well above real use, and anything past it is refused before the work starts.

docs/limitations.md lists them for users.
"""

# A params file.
MAX_PARAMS_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_VALUES = 100_000  # with aliases expanded

# An expression.
MAX_LENGTH = 20_000  # characters
MAX_NESTING = 60
MAX_CHAIN = 250  # operators in a row, such as a + b + c
MAX_RANGE = 1_000

# A data file.
MAX_BYTES = 4 * 2**30
MAX_ROWS = 10_000_000
MAX_COLUMNS = 20_000
MAX_LINE = 10_000_000  # characters
MAX_UNPACKED = 2 * 2**30  # bytes of a workbook
MAX_CELLS = 100_000_000  # of a sheet
MAX_TIMES = 200  # in a file with a row for each pupil and time

# A column's categories. Each takes a column of a model, or a row of a table.
MAX_CATEGORIES = 10_000  # a trial of 3,000 matched pairs has 3,000
MAX_LONE_CATEGORIES = 1_000  # if most rows have a category to themselves, as with an id
MAX_SUBGROUP_LEVELS = 500  # each is a model of its own
MAX_MODEL_CELLS = 400_000_000  # of a design matrix: 3.2 GB

# Simulations.
MAX_SIMULATED_CLUSTERS = 10_000  # in a trial that `power` simulates
MAX_CLUSTER_SIZE = 1_000_000
MAX_DRAWS = 1_000_000  # also permutations, and re-randomisations for the balance table
MAX_PLACEBOS = 100_000
MAX_CHAINS = 64
MAX_IMPUTATIONS = 10_000
MAX_BURN_IN = 100_000
