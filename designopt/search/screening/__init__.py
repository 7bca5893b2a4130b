"""Running a named engine, with a metamodel that pre-screens its offspring and adds model steps of its own."""
