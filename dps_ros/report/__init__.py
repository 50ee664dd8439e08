"""What a person reads: pictures, the HTML page, CSV files and the mission reference."""
