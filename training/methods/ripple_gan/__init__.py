"""Ripple-GAN: RiLLD-Net with two Wasserstein critics and a refiner (Zhang, Lu, Ma, Xue and Liao)."""
