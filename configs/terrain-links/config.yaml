# Capacity of a coal line, as a table of links with terrain categories (railsim capacity)
# The line, its traffic and its costs are invented.
name: Coal line
terrains: terrains.csv
links: links.csv
train_types:
  - {train_type: light, formation: SS1 + 40 C70, braking_ms2: 0.25}
  - {train_type: heavy, formation: SS4 + 60 C70, braking_ms2: 0.25}
capacity:
  axle_load_exponent: 1.5
capacity_costs:
  - {item: locomotive, type: SS4, cost: 65}
  - {item: track, type: 60 kg, cost: 13000}
  - {item: signals, type: automatic, cost: 6500}
capacity_investments:
  - {investment: Loops on the pass, kind: loop, from: Mine, to: Summit, spacing_km: 8, cost: 30000000}
  - {investment: Second track on the pass, kind: second_track, from: Mine, to: Summit, spacing_km: 3, cost: 600000000}
  - {investment: SS4 on the pass, kind: locomotive, from: Mine, to: Summit, locomotive: SS4, cost: 45000000}
  - {investment: Shorter blocks to the port, kind: blocks, from: Junction, to: Port, spacing_km: 2, cost: 25000000}
