"""The counts from which the adaptive models start."""

import numpy as np

SPLIT_CONTEXTS = 81
AFTER_VERTICAL = 1
SPLITS = np.tile([16, 6, 6, 6], (81, 1))
CHOICES = np.tile([12, 12, 6, 6, 2, 2], (64, 1))
CHANGES = np.tile([2, 3, 4, 6, 10, 20, 1, 20, 10, 6, 4, 3, 2, 4], (12, 1))
CHANGES[0] = [1, 1, 1, 1, 2, 10, 100, 10, 2, 1, 1, 1, 1, 1]
CHANGES[1, 6] = 30
