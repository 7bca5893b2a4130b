"""Reading the text that users and their programs write: encodings, numbers, case-file tables and data tables."""
