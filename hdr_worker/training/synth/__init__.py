"""The synthesizer: real and drawn strokes on generated paper, with exact boxes."""
