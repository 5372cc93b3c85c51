kind: disc
