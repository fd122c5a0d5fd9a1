system demo { prior = 0.25; miss_cost = 3; lambda = 0.01 }
node a { cost = 1; device = x; absent = pmf(0.5, 0.375, 0.125); present = pmf(0.0625, 0.375, 0.5625) }
node b { cost = 8; device = y; absent = bernoulli(0.125); present = bernoulli(0.875) }
a -> b
