"""The HTTP interface and the web page: a thin front, like the command line."""
