"""The case file: its schema, units and starter cases."""
