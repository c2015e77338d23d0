"""From a Section to a Mesh, and refinement that keeps its names and circles."""
