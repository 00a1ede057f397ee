# A main line, part double and part single track, with a branch, four yards and a timetable. Synthetic.
format: 1
name: Corridor
days: 3
seed: 1

nodes: nodes.csv
sections: sections.csv
profile: profile.csv
timetable: timetable.csv
yards: yards.csv
demand: demand.csv

vehicles:
  - {vehicle: electric, mass_t: 86, length_m: 19, max_speed_kmh: 160, power_kw: 5200, start_force_kn: 300,
     resistance_a: 2.4, resistance_b: 0.01, resistance_c: 0.0005}
  - {vehicle: unit, mass_t: 120, payload_t: 20, length_m: 74, max_speed_kmh: 140, power_kw: 2000,
     start_force_kn: 160, resistance_a: 1.8, resistance_b: 0.008, resistance_c: 0.00035}
  - {vehicle: coach, mass_t: 46, payload_t: 5, length_m: 26, max_speed_kmh: 160,
     resistance_a: 1.5, resistance_b: 0.006, resistance_c: 0.00025}
  - {vehicle: wagon, mass_t: 23, payload_t: 55, length_m: 16, max_speed_kmh: 100,
     resistance_a: 1.3, resistance_b: 0, resistance_c: 0.00035}

train_types:
  - {train_type: express, formation: electric + 7 coach, braking_ms2: 0.6, priority: 1}
  - {train_type: stopping, formation: unit, braking_ms2: 0.7, priority: 1}
  - {train_type: container, formation: electric + 36 wagon, load_factor: 0.5, priority: 2}
  - {train_type: freight, formation: electric + 30 wagon, load_factor: 0.7, target_speed_kmh: 80,
     priority: 3, restart_s: 20}

traffic:
  - {origin: Port Alder, destination: Larchfield, train_type: container, trains_per_day: 4, pattern: random}
  - {origin: Larchfield, destination: Port Alder, train_type: container, trains_per_day: 4, pattern: random}

dispatch:
  policy: priority
  clearance_s: 30
