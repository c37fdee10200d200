"""File formats. Each turns a file into named arrays with dimensions and attributes."""
