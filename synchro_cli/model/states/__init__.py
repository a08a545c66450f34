"""Ways to deal with the unobserved states: integrate them out where the model allows, else sample them."""
