\ A bakery plans a day's loaves, in trays. It has promised more than it can bake.
\ docs/tutorials/prices.md finds the conflict with --explain, and mends it.
Maximize
 profit: 30 white + 42 rye + 55 seeded
Subject To
 flour:     9 white + 10 rye + 8 seeded <= 900
 oven:      0.5 white + 0.8 rye + 0.75 seeded <= 48
 kneading:  0.2 white + 0.3 rye + 0.5 seeded <= 26
 school:    white >= 40
 hotels:    rye + seeded >= 40
Bounds
 seeded <= 20
End
