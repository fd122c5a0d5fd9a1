system demo {
  prior = 0,5
  lambda 1
  data = 'scores.csv'
}
node a { cost = 1 idle = 0 }
node b { cost = (1 + 2 }
node c {
  cost =
node d { cost = 1 }
a => b
