"""Getting a recipe's input files from their providers: the only code that uses the network."""
