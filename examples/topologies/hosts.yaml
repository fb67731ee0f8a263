# The pair, with a line at each exchange for "bexchange host": 1002 and 2002.
chain: [alpha, beta]
cells: true
exchanges:
  alpha:
    lines: ["1001", {number: "1002", uni: "4.0"}]
  beta:
    lines: ["2001", {number: "2002", uni: "4.0"}]
