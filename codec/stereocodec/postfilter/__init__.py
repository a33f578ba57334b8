"""The post-filter: a convolutional network that estimates what quantisation took from a view."""
