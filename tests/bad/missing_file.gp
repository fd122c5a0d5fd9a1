system demo { data = "nowhere.csv"; lambda = 1; budget = 2 }
node a { extractor = "features.energy" }
