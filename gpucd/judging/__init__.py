"""What a front means: its support, the pick and the scales, confidence, and significance."""
