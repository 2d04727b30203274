"""Sets, their one check, predictions and maps, for ground and flight alike."""
