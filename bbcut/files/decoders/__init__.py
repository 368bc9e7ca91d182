"""One module for each kind of file that is read. `reading.DECODERS` has a row for each."""
