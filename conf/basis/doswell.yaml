kind: doswell
