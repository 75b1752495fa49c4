"""The thresholds at which rounding error is told from a real number.

All are relative, so the units of the data never matter. A threshold that belongs to one algorithm
is named at the top of its module.
"""

# An eigenvalue of a correlation matrix that is under this share of the largest is zero. Forming
# the matrix squares the condition number, so about four of the sixteen digits are noise.
ZERO_EIGENVALUE = 1e-12

# A singular value that is under this share of the largest is zero.
ZERO_SINGULAR_VALUE = 1e-9

# A column lies in the span of others if the sine of its angle to them is under this.
COLLINEAR = 1e-10

# A difference that is under this share of its terms is what their cancellation left behind.
CANCELLATION = 1e-13

# Stands in for zero in a divisor or under a logarithm, where the result is then multiplied by zero.
TINY = 1e-300
