"""Work that takes several answers: compare, design, verify, fits and studies."""
