"""The estimators of the papers, and what only they need."""
