"""Statistics computed from data or from a finished fit."""
