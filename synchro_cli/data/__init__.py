"""From files to labelled arrays."""
