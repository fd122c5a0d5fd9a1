system many {
  prior = 10
  lambda = 0.001 / mJ
  mis_cost = 3
}
node a { cost = 84 mW; absent = pmf(0.5, 0.4); present = pmf(0.2, 0.8) }
node b { cost = 1 mJ; idle = 2 mJ; absent = normal(0, 0); present = norml(1, 1) }
node b { cost = 1 mJ }
node c { cost = 5 mJ; epsilon = -1; absent = normal(0, 1); present = normal(1, 1) }
a -> b -> c -> b
c -> dd
