# @package _global_
# A stored protocol is a warm start: it is improved as a whole, and not rebuilt from its beginning.
guess:
  kind: file
starts: 1
solver:
  continuation: []
