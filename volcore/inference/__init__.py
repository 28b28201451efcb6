"""What the tests share: their common form, settings, results, bootstrap and adjustments."""
