"""A vehicle's logs: bags, CSV files and ArduSub's own."""
