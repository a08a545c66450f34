"""The compiler and the components that it combines."""
