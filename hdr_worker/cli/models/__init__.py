"""Commands that train, measure and choose models."""
