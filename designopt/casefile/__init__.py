"""From a TOML file, and the flags that change it, to a checked case."""
