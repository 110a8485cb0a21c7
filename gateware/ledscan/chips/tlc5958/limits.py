"""The TLC5958's limits, from SLVSCE7A and SLVA645. Times are in nanoseconds."""

LANES = 3
GS_BITS = 16

# An output's current in mA: the least that TI specifies, and the absolute maximum.
MIN_MA, ABSOLUTE_MAX_MA = 1, 30
MAX_IREF_OHMS = 60_000
# The highest supply current, the highest junction temperature that TI recommends, and the degrees
# by which a watt warms the junction.
ICC_MA = 33
JUNCTION_C = 125
THETA_JA = 27.4

F_SCLK_MHZ = 25.0
F_GCLK_MHZ = 33.0

T_WH0, T_WL0 = 10, 10
T_WH1, T_WL1 = 15, 10
T_H2 = 13
T_SU0 = 2
T_SU2_READ = 50
T_D1 = 50
T_SU3 = 2500
T_SU4 = 50_000

# SCLK to SOUT for each SEL_TD0. TI gives typical values only, so the plan allows half as much
# again. The last counts from SCLK's fall.
T_D0 = tuple(1.5 * typical for typical in (15, 23, 32, 12))

# An output is still on for tD2, the group delay and its own rise time after the edge that ends it.
T_OUTPUT_OFF = 13 + 19 + 30
