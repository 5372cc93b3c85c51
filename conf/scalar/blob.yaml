kind: blob
