# 200 km of single track with 11 evenly spaced loops. All of it is synthetic.
format: 1
name: Even line
days: 10
seed: 1

nodes:
  - {node: West, tracks: unlimited}
  - {node: L01, tracks: 2}
  - {node: L02, tracks: 2}
  - {node: L03, tracks: 2}
  - {node: L04, tracks: 2}
  - {node: L05, tracks: 2}
  - {node: L06, tracks: 2}
  - {node: L07, tracks: 2}
  - {node: L08, tracks: 2}
  - {node: L09, tracks: 2}
  - {node: L10, tracks: 2}
  - {node: L11, tracks: 2}
  - {node: East, tracks: unlimited}

sections:
  - {from: West, to: L01, length_km: 16.667, tracks: 1, speed_kmh: 80}
  - {from: L01, to: L02, length_km: 16.667, tracks: 1, speed_kmh: 80}
  - {from: L02, to: L03, length_km: 16.667, tracks: 1, speed_kmh: 80}
  - {from: L03, to: L04, length_km: 16.667, tracks: 1, speed_kmh: 80}
  - {from: L04, to: L05, length_km: 16.667, tracks: 1, speed_kmh: 80}
  - {from: L05, to: L06, length_km: 16.667, tracks: 1, speed_kmh: 80}
  - {from: L06, to: L07, length_km: 16.667, tracks: 1, speed_kmh: 80}
  - {from: L07, to: L08, length_km: 16.667, tracks: 1, speed_kmh: 80}
  - {from: L08, to: L09, length_km: 16.667, tracks: 1, speed_kmh: 80}
  - {from: L09, to: L10, length_km: 16.667, tracks: 1, speed_kmh: 80}
  - {from: L10, to: L11, length_km: 16.667, tracks: 1, speed_kmh: 80}
  - {from: L11, to: East, length_km: 16.667, tracks: 1, speed_kmh: 80}

train_types:
  - {train_type: freight, formation: SS4 + 30 C70, target_speed_kmh: 80, braking_ms2: 0.3}

traffic:
  - {origin: West, destination: East, train_type: freight, trains_per_day: 24, pattern: random}
  - {origin: East, destination: West, train_type: freight, trains_per_day: 24, pattern: random}
