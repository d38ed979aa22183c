"""Lane-GAN's deblurring generator (Liu, Wang, Li, Li and Zhang, 2022)."""
