package likelihood

// Hierarchy is how a multi-level program ties its groups to its hyperparameters.
type Hierarchy struct{}
