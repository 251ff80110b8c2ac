"""What `epicore init` writes."""
