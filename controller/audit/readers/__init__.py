"""Read temperature logs from other recorders, as people save them."""
