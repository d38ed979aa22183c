"""The TensorRT back end. `loading` is the way in: it finds the libraries before the rest imports them."""
