"""What follows a transient run from step to step. Each module declares the fields that it adds."""
