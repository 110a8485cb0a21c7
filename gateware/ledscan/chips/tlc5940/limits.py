"""The limits of the TLC5940 (SLVS515C) and the TLC5941. Times are in nanoseconds."""

GS_BITS, DC_BITS = 12, 6

F_MHZ = 30.0
T_WH = T_WL = 16
T_SU0, T_PD0 = 5, 30
# Every setup and hold time of XLAT, BLANK and the mode pin.
T_EDGE = 10
T_WH2 = 20
T_OUTPUT_OFF = 510
# From the first GSCLK until an open LED shows, and as long until XERR is sure to let go.
T_LOD = 1510
T_XERR = 2000

T_SU6 = T_H5 = 1_000_000
T_PROG = 20_000_000

OHMS_MA = 1000 * 31.5 * 1.24
# The TLC5941's outputs are on for up to this much less than their value says.
T_ON_ERROR = 90
# The package ratings take the junction to 150 C, but the TLC5941's is to stay under 125 C.
RATED_JUNCTION_C, TLC5941_JUNCTION_C = 150, 125
# The rating at 25 C in mW, and what each degree above that takes from it.
PACKAGES = {
    "pwp": (3958, 31.67),
    "pwp-unsoldered": (2026, 16.21),
    "rhb": (3482, 27.86),
    "nt": (2456, 19.65),
}
