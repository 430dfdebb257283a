"""Artifacts: the stages' results as plain .npz files that every later urpm can open.

`npz` reads and writes the files. `schema` lists what is stored of each record, in the terms of
`fields`, and `stored_plans` does the same for plans and their figures. `migrations` brings older
formats up to date, and `checks` refuses arrays that do not fit together.

`inputs` tracks the files that went into a result, so that no output replaces one. `stored_files`
finds them again for a result that was read back.
"""
