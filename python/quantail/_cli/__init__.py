"""The quantail command. Results go to standard output; all else goes to standard error."""
