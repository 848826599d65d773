"""Numbers that both sets of loops must share.

numba freezes them into its cache, which it renews only when `with_numba.py` changes.
"""

# Field nodes along the side of one block of the step field.
FIELD_BLOCK = 32

# Mean-shift steps that one stride may stand for. More would overshoot on a flat crest.
MOST_STEPS = 200.0

# Strides to one segment of a path, at the most: only paths next to their mode need more than 3.
MOST_STRIDES = 6

# Path bandwidths. Beyond this the path kernel holds 0.05 % of a line's mass.
KERNEL_REACH = 3.5

# Odd 64-bit multipliers (the golden ratio's and SplitMix64's) that spread bits in a hash.
MIX_A = 0x9E3779B97F4A7C15
MIX_B = 0xBF58476D1CE4E5B9
