# A graph shaped like the paper's: one entry, layers of four and three, one terminal.
# The figures are made up. Nodes of a layer differ in price and in what they are good
# at, so the belief so far decides which of them is worth running.
system nine_nodes {
  prior     = 10%
  miss_cost = 3
  lambda    = 0.002
}

let noise = normal(0, 1)

node gate { cost = 1; absent = noise; present = normal(1.3, 1) }

# First layer: from a quick glance to a long look.
node glance { cost = 2;  absent = noise; present = normal(1.4, 1) }
node onset  { cost = 3;  absent = noise; present = normal(1.6, 1); epsilon = 1% }
node bands  { cost = 12; absent = noise; present = normal(2.7, 1); epsilon = 1%; nu = 0.5% }
node comb   { cost = 20; absent = noise; present = normal(2.0, 1); epsilon = 5% }  # not worth its price

# Second layer.
node pitch   { cost = 4;  absent = noise; present = normal(1.4, 1) }
node cepstra { cost = 10; absent = noise; present = normal(2.2, 1) }
node contour { cost = 25; absent = noise; present = normal(3.2, 1); epsilon = 1% }

node network { cost = 60; absent = noise; present = normal(3.5, 1) }

gate -> glance, onset, bands, comb
glance -> pitch, cepstra
onset -> pitch, cepstra, contour
bands -> pitch, contour
comb -> contour
pitch, cepstra, contour -> network
