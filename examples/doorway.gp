# Is someone at the door? Three sensors that each answer yes (1) or no (0).
# No recordings are needed: a datasheet's detection and false-trigger rates are the
# parameters of bernoulli, and its current and wake time give the cost. These figures
# are of the usual size for such parts; put in those of your own.
let supply = 3.3 V

system doorway {
  prior          = 2%
  miss_cost      = 10
  lambda         = 0.002 / mJ
  early_positive = true              # two sensors that agree need not wake the camera
  period         = 1 s
  battery        = 2400 mAh * 3.6 V  # one lithium AA cell
}

node pir {                  # passive infrared: always on, and easily fooled
  cost    = 12 uA * supply * 1 s
  absent  = bernoulli(4%)   # false triggers
  present = bernoulli(93%)  # detections
}

node radar {
  cost    = 18 mA * supply * 40 ms
  idle    = 2 uA * supply * 1 s
  epsilon = 1%  # rain and passing cars are not in the datasheet
  absent  = bernoulli(3%)
  present = bernoulli(92%)
}

node camera {  # wakes, takes a picture and runs a person detector
  cost    = 120 mA * supply * 350 ms
  idle    = 5 uA * supply * 1 s
  absent  = bernoulli(0.5%)
  present = bernoulli(98%)
}

pir -> radar -> camera
pir -> camera
