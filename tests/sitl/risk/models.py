"""A small, made-up encounter model in MIT's format. Its aircraft fly level, and sometimes turn."""

TEXT = r"""# labels_initial
"G", "L", "v", "\dot v", "\dot h", "\dot \psi"
# G_initial
0 0 1 0 0 0
0 0 1 0 0 0
0 0 0 0 0 0
0 0 0 0 0 0
0 0 0 0 0 0
0 0 0 0 0 0
# r_initial
2 2 2 1 1 3
# N_initial
30 10  20 20  15 0 0 5 0 15 5 0  40  40  0 40 0
# labels_transition
"G", "L", "v", "\dot v(t)", "\dot h(t)", "\dot \psi(t)", "\dot v(t+1)", "\dot h(t+1)", "\dot \psi(t+1)"
# G_transition
0 0 0 0 0 0 0 0 0
0 0 0 0 0 0 0 0 0
0 0 0 0 0 0 0 0 0
0 0 0 0 0 0 0 0 0
0 0 0 0 0 0 0 0 0
0 0 0 0 0 0 0 0 1
0 0 0 0 0 0 0 0 0
0 0 0 0 0 0 0 0 0
0 0 0 0 0 0 0 0 0
# r_transition
2 2 2 1 1 3 1 1 3
# N_transition
9  9  90 10 0  1 998 1  0 0 0
# boundaries
*
50 500 1200
60 80 120
-1 1
-250 250
-3 -1 1 3
# resample_rates
0 0 0 0 0 0.2
"""  # noqa: E501


def written(folder, text=TEXT, name="small.txt"):
    (path := folder / name).write_text(text)
    return path
