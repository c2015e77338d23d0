"""What is read from a solution: flows, forces, the water table, streamlines and the summary."""
