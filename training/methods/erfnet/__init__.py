"""ERFNet with a lane existence branch (Liu et al., "Lane Detection in Low-light Conditions", 2020)."""
