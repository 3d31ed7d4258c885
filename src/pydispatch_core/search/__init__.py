"""The global search: branch and bound on the Lagrangian relaxation."""
