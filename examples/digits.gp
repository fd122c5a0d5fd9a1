# Find the 3s among handwritten digits, 8 by 8 pixels each. This one is real data:
# digits_tables.py scored the images that scikit-learn ships. No node declares its
# distributions, so they are fitted from the table. Costs count pixel operations.
#
# Digits on one sheet share a writer, so they are not independent. With `group`, the
# intervals allow for that, and hold the miss rate that new writers turn out to give.
#
#   gpgraph build digits.gp
#   gpgraph evaluate digits.gp digits_test.csv
system digits {
  data      = "digits_train.csv"
  group     = "sheet"
  miss_cost = 3
  lambda    = 1 / 200000  # a false alarm is worth this many operations
}

node probe {  # eight telling pixels
  extractor = "digits_features:probe"
  cost      = 8
}

node template {  # distance to the mean image of each digit
  extractor = "digits_features:template"
  cost      = 10 * 64
}

node neighbours {  # distance to each of 600 known images
  extractor = "digits_features:neighbours"
  cost      = 600 * 64
}

probe -> template -> neighbours
