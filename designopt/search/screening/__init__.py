"""Running a named engine, with models choosing which of its offspring are solved."""
