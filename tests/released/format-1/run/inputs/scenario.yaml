format: 1
name: "Corridor"
days: 0.3
seed: 1
dispatch:
  policy: "priority"
  clearance_s: 30
nodes: nodes.csv
sections: sections.csv
profile: profile.csv
vehicles: vehicles.csv
train_types: train_types.csv
timetable: timetable.csv
traffic: traffic.csv
delays: delays.csv
closures: closures.csv
yards: yards.csv
demand: demand.csv
