"""The public functions, which `urpm/__init__.py` offers by name. Each command wraps one of them.

`networks` reads and drafts specs, `solving` finds the best plans, `stages` has the paper's three
algorithms one by one, and `showing` stores, draws and exports answers. Their shared options are in
`options`, and their shared steps in `running`.
"""
