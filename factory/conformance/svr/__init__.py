"""The verification report's matrices, as checks of a build's inputs, steps and products."""
