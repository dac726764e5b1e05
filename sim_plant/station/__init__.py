"""The plant as an I/O station: its registers, and the servers that offer them."""
