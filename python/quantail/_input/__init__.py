"""Reading what users type and save: values, definitions, text files and tables."""
