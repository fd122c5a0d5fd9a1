let x = y; let y = x
system demo { prior = 10%; lambda = 0.001; period = 3 mJ; battery = 1700 mAh }
let coin = bernoulli(0.5)
node a { cost = 1 mJ + 2 ms; absent = coin; present = coin }
node b { cost = 1 mJoules; absent = coin; present = normal(0, 1) }
node c { cost = 3 mJ; idle = 1; absent = coin }
let radio = 10 dBm * 1 ms; let sums = 100 cycles
node d { cost = 5 mW * 10 mS; idle = 60 uAs; absent = coin; present = coin }
a -> b -> c -> d { cost = 1 mJ / 0 }
