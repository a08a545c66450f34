"""Figures, methods text and HTML, drawn from stored results."""
