system birds { prior = 10%; lambda = 1 }
node a { extractor = "birds:energy"; cost = 1; absent = poisson(1); present = poisson(4) }
