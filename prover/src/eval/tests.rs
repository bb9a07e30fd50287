//! The evaluator on closed formulas.
