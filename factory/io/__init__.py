"""Files: readers of the inputs, the cache of finished work, and writers of the products."""
