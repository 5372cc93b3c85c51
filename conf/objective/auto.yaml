kind: auto
length_weight: null
length_onset: null
mixnorm_weight: null
earlier_weight: null
earlier_times: null
