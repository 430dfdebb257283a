"""From results to artifacts, records, tables and pictures."""
