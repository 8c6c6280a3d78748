"""The report's figures. Each function returns a PNG file's content."""
