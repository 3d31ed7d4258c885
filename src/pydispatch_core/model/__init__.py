"""The units, their curves, and what makes a dispatch feasible."""
