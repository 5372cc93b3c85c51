kind: sine
