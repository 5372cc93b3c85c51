kind: stirrers
