system json { prior = 10%; lambda = 1 }
let coin = bernoulli(0.5)
node band { cost = 1; absent = coin; present = coin }
node Band { cost = 1; absent = coin; present = coin }
band -> Band
