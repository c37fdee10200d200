# Processes on this machine; `workers` says how many.
kind: local
