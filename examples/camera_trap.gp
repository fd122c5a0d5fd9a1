# A camera trap. No order is written down: the solver chooses what to ask next by what
# it has seen so far. A faint pulse gets the thermal array, and a strong one the radar.
# The figures are of the usual size for such parts; put in your own.
system camera_trap {
  prior     = 3%
  miss_cost = 10
  lambda    = 0.002 / mJ
  deadline  = 500 ms  # the animal must still be in view
}

node pir {  # passive infrared: the strength of its pulse
  cost    = 0.04 mJ
  time    = 20 ms
  absent  = normal(0, 1)
  present = normal(2, 1)
}

node radar {  # good at ruling an animal out, but waving branches fool it
  cost    = 10 mJ
  time    = 60 ms
  absent  = bernoulli(15%)
  present = bernoulli(99%)
}

node thermal {  # good at confirming one, but it misses those with thick fur
  cost    = 8 mJ
  time    = 125 ms
  absent  = bernoulli(0.3%)
  present = bernoulli(75%)
}

node camera {  # a picture and a classifier
  cost    = 140 mJ
  time    = 350 ms
  absent  = bernoulli(1%)
  present = bernoulli(97%)
}

node microphone {  # not worth its price
  cost    = 90 mJ
  time    = 250 ms
  absent  = normal(0, 1)
  present = normal(0.5, 1)
}

any(pir, radar, thermal, camera, microphone)
