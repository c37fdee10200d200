"""The conformance report as JSON, JUnit XML and one HTML page."""
