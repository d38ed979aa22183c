"""Lane area and lane boundaries, each constraining the other (Zhang, Xu, Ni and Duan, ECCV 2018)."""
