"""The stages' results as plain .npz files that every later urpm can open."""
