"""What a network is: values, distances and errors. No files and no solver."""
