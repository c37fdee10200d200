"""The methods, one in each module. `chain` says which of them the recipe's keys stand for."""
