"""Field devices behind one interface: read a process image, write outputs."""
