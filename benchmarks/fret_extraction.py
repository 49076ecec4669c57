"""FRET extraction at the paper's size, against reading the same file and doing nothing."""


