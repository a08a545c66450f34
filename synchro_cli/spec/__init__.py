"""The spec: its schema, its priors, and YAML loading with line numbers."""
