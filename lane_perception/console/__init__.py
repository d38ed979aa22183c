"""What the command lines of the package and of `training` share."""
