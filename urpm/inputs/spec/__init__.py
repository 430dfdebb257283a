"""The YAML spec. Its keys and columns are declared in `keys`."""
