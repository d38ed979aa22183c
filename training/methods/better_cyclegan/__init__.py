"""Better-CycleGAN, which turns day into night (Liu, Chen, Yang, Wu and Li, 2020)."""
