"""The science: parameters and equations, as plain Python with no input or output."""
