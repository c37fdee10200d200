"""The recipe: its strict models, and its composition from YAML by Hydra."""
