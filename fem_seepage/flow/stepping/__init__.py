"""A run through time on one mesh: BDF2, the control of its steps, and the times on which they land."""
