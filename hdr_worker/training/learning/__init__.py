"""Learning from labelled or confirmed fields: matching values to boxes, new references, adapting, calibrating."""
