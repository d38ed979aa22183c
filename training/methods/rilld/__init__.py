"""RiLLD-Net: a residual U-Net on colour and gradients (Zhang, Lu, Ma, Xue and Liao, Ripple-GAN)."""
