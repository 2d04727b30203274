"""The bank: its fields, its file, the checks at load, and the tubes that follow from it."""
