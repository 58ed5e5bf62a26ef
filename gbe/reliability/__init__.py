"""Why aids and links fail, and what to change: MTBF, repair budgets, passages and system models."""
