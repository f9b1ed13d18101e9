"""Reading, checking and safely writing the files of a production."""
