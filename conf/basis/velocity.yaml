kind: velocity
