# A wagon-load network of ten yards, with rings, passenger trains and two bottlenecks.
# The island, its trains and its demand are all invented.
format: 1
name: Network
days: 7
seed: 1
nodes: nodes.csv
# Two sections have a capacity_trains_day below their traffic. The one south of Midvale has a
# single line beside it; the one west of Kingsley has no short way round.
sections: sections.csv
yards: yards.csv
demand: demand.csv
traffic: traffic.csv
vehicles:
  - {vehicle: electric, mass_t: 88, length_m: 19, max_speed_kmh: 140, power_kw: 5000,
     start_force_kn: 290, resistance_a: 2.4, resistance_b: 0.01, resistance_c: 0.0005}
  - {vehicle: railcar, mass_t: 95, payload_t: 12, length_m: 54, max_speed_kmh: 120, power_kw: 1100,
     start_force_kn: 110, resistance_a: 1.8, resistance_b: 0.01, resistance_c: 0.0004}
  - {vehicle: coach, mass_t: 44, payload_t: 6, length_m: 26, max_speed_kmh: 160,
     resistance_a: 1.5, resistance_b: 0.006, resistance_c: 0.0003}
  - {vehicle: wagon, mass_t: 23, payload_t: 55, length_m: 16, max_speed_kmh: 100,
     resistance_a: 1.3, resistance_b: 0, resistance_c: 0.0004}
train_types:
  - {train_type: intercity, formation: electric + 7 coach, braking_ms2: 0.6, priority: 1}
  - {train_type: regional, formation: railcar, braking_ms2: 0.7, priority: 2}
  - {train_type: freight, formation: electric + 30 wagon, load_factor: 0.7, target_speed_kmh: 90,
     braking_ms2: 0.3, priority: 3}
