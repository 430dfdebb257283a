"""Text with a row to a line, whatever separates its cells."""
