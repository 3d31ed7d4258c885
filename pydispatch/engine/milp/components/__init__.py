"""The parts of the MILP. Each adds its own columns and rows; arrays are periods by groups of units."""
