"""The detector of Lane-GAN (Liu et al., 2022), built on the recurrent feature-shift aggregator."""
