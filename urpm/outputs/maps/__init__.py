"""What a map shows and where, for the report and for pictures to draw alike."""
