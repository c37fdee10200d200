"""The compiler, the graph, the cache's keys and the executors. It knows no method by name."""
