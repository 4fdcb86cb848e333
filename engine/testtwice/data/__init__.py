"""From files to the subjects of an analysis, with everyone accounted for."""
