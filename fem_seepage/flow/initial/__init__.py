"""The state from which a transient run starts, on any mesh."""
