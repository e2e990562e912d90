"""What the modules of several chapters share."""
