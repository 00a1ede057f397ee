# A single line with five loops, railcars and long ore trains. All of it is synthetic.
format: 1
name: Single line
days: 5
seed: 1

nodes:
  - {node: Saltby Quay, tracks: unlimited}
  - {node: Marram, tracks: 2, loop_length_m: 750}
  - {node: Otter Ford, tracks: 2, loop_length_m: 300}  # too short for the ore trains
  - {node: Kestrel, tracks: 3, loop_length_m: 750}
  - {node: Long Moor, tracks: 2, loop_length_m: 750}
  - {node: Scree, tracks: 2, loop_length_m: 750}
  - {node: Highmine, tracks: unlimited}

sections:
  - {from: Saltby Quay, to: Marram, length_km: 14, tracks: 1, speed_kmh: 100}
  - {from: Marram, to: Otter Ford, length_km: 11, tracks: 1, speed_kmh: 100, grade_permille: 2}
  - {from: Otter Ford, to: Kestrel, length_km: 9, tracks: 1, speed_kmh: 100, grade_permille: 3}
  - {from: Kestrel, to: Long Moor, length_km: 18, tracks: 1, speed_kmh: 90, grade_permille: 5}
  - {from: Long Moor, to: Scree, length_km: 15, tracks: 1, speed_kmh: 80, grade_permille: 6}
  - {from: Scree, to: Highmine, length_km: 12, tracks: 1, speed_kmh: 70, grade_permille: 8}

vehicles:
  - {vehicle: railcar, mass_t: 70, payload_t: 12, length_m: 42, max_speed_kmh: 120, power_kw: 600,
     start_force_kn: 90, resistance_a: 2.0, resistance_b: 0.01, resistance_c: 0.0004}

train_types:  # SS4 and C70 are built in
  - {train_type: railcar, formation: 2 railcar, braking_ms2: 0.6, priority: 1}
  - {train_type: ore, formation: SS4 + 40 C70, target_speed_kmh: 70, priority: 2, restart_s: 30}
  - {train_type: empties, formation: SS4 + 40 C70, load_factor: 0, target_speed_kmh: 80, priority: 3}

traffic:
  - {origin: Saltby Quay, destination: Highmine, train_type: railcar, trains_per_day: 6, pattern: regular}
  - {origin: Highmine, destination: Saltby Quay, train_type: railcar, trains_per_day: 6, pattern: regular}
  - {origin: Highmine, destination: Saltby Quay, train_type: ore, trains_per_day: 10, pattern: random}
  - {origin: Saltby Quay, destination: Highmine, train_type: empties, trains_per_day: 10, pattern: random}
