# The paper's sensor, data plane and client. `python demo.py` runs all three on loopback,
# and `python demo.py --memory` does so with memory = true, and feedback that is lost or late.
# The target is a known tone in white noise, and each node correlates a longer stretch of
# the frame with it, so the scores really have the distributions that are declared here.
system relay {
  prior     = 10%
  miss_cost = 3
  lambda    = 0.004 / mJ
}

node onset {
  device    = sensor
  extractor = "tone:onset"
  cost      = 1.35 mJ
  absent    = normal(0, 1)
  present   = normal(2, 1)
}

node body {
  device    = client
  extractor = "tone:body"
  cost      = 5 mJ
  absent    = normal(0, 1)
  present   = normal(2.5, 1)
}

node tail {
  device    = client
  extractor = "tone:tail"
  cost      = 50 mJ
  absent    = normal(0, 1)
  present   = normal(3.5, 1)
}

onset -> body { cost = 12 mJ }  # the radio
body -> tail
