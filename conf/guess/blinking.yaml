kind: blinking
