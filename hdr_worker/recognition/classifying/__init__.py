"""From a box to the chances of each digit, by BP and by kNN."""
