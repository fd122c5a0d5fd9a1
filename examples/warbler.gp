# The bird-call detector of Le and Jones: a phone listens, and a PC looks closer.
# The costs are the paper's. Its recording is not public, so the score
# distributions are STAND-INS, and the error rates here are not the paper's.
#
# With this much uncertainty, the energy node can never rule a call out by itself. To see
# it spare the radio, try: --set energy.epsilon=0.01 --set energy.nu=0.01
let upload = 1097 mW * 11 ms

system warbler {
  prior            = 10.19%      # share of frames with a call
  prior_range      = 5% .. 15%
  miss_cost        = 3           # a miss is three times as bad as a false alarm
  false_alarm_cost = 1
  unit             = mJ
  lambda           = 0.001 / mJ  # 1,000 mJ is as bad as one false alarm
  period           = 32 ms
}

node energy {
  device  = phone
  cost    = 84.36 mW * 16 ms
  epsilon = 0.1; nu = 0.1   # how far the true distributions may stray
  absent  = normal(0, 1)    # stand-in
  present = normal(1.5, 1)  # stand-in
}

node spectral {
  device  = pc
  cost    = 15131 mW * 0.34 us
  idle    = 264 mW * 0.34 us  # paid on the frames where it does not run
  epsilon = 0.1; nu = 0.1
  absent  = normal(0, 1)      # stand-in
  present = normal(2.2, 1)    # stand-in
}

node template {
  device  = pc
  cost    = 15131 mW * 14 ms
  idle    = 264 mW * 14 ms
  absent  = normal(0, 1)    # stand-in
  present = normal(3.5, 1)  # stand-in
}

energy -> spectral { cost = upload }
spectral -> template
