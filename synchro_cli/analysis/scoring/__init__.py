"""How well a fit predicts its own data, cell by cell: leave-one-out cross-validation and DIC."""
