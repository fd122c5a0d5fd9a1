system demo { prior = 10%; lambda = 1 }
let coin = bernoulli(0.5)
node a { cost = 1; absent = coin; present = coin }
node b { cost = 1; absent = coin; present = coin }
node c { cost = 1; absent = coin; present = coin }
a -> b
