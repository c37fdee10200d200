"""Checks of each file: CF, the CCI data standards, the product's specification and its values."""
