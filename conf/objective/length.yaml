kind: length
length_weight: 1
length_onset: 0
mixnorm_weight: 0
