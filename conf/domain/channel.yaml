kind: channel
