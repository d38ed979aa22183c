"""EL-GAN: a dense network trained with an embedding loss (Ghafoorian et al., 2018)."""
