"""Exhibits drawn with pyqtgraph."""
