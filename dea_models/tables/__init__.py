"""Tables as people save them: read_table and its formats."""
