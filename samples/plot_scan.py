"""Draws the work and span of the prelude's scan: python samples/plot_scan.py docs/scan.png"""

import sys

import epi
import epi.plot

rows = epi.sweep("def main n = size (scan ((+), 0, iota n))", n=[2**k for k in range(4, 21)])
epi.plot.sweep(rows, work="n", span="log n").savefig(sys.argv[1], dpi=110)
