"""Running the reference on a sample of a build's pixels, and comparing the build with it."""
