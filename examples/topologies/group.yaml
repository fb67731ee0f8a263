# The pair, with three controllers for alpha: alpha-1, alpha-2 and alpha-3.
chain: [alpha, beta]
cells: true
exchanges:
  alpha: {members: 3}
