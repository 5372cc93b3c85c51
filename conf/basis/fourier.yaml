kind: fourier
