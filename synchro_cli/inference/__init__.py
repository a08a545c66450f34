"""JAX set-up, the NUTS driver and optimisation."""
