# Freight over two made-up Alpine crossings, for `railsim design`: every node role is in use.
# The places, lines, flows and prices are all invented.
format: 1
name: Transalpine
days: 14
seed: 1
nodes: nodes.csv
sections: sections.csv

vehicles:
  - {vehicle: electric, mass_t: 86, length_m: 19, max_speed_kmh: 160, power_kw: 5600,
     start_force_kn: 300, resistance_a: 2.5, resistance_b: 0.01, resistance_c: 0.0006}
  - {vehicle: van, mass_t: 26, payload_t: 60, length_m: 21, max_speed_kmh: 100,
     resistance_a: 1.4, resistance_b: 0, resistance_c: 0.00035}
  - {vehicle: hopper, mass_t: 22, payload_t: 66, length_m: 14, max_speed_kmh: 100,
     resistance_a: 1.3, resistance_b: 0, resistance_c: 0.0003}
  - {vehicle: flat, mass_t: 20, payload_t: 60, length_m: 20, max_speed_kmh: 120,
     resistance_a: 1.4, resistance_b: 0, resistance_c: 0.0004}
  - {vehicle: coach, mass_t: 45, payload_t: 5, length_m: 26.4, max_speed_kmh: 160,
     resistance_a: 1.6, resistance_b: 0.005, resistance_c: 0.0003}
train_types:
  - {train_type: light, formation: electric + 14 van, load_factor: 0.5, priority: 2}
  - {train_type: heavy, formation: electric + 25 van, load_factor: 0.5, priority: 2}
  - {train_type: shuttle, formation: electric + 18 flat, load_factor: 0.4, priority: 2}
  - {train_type: express, formation: electric + 7 coach, braking_ms2: 0.6, priority: 1}
traffic:
  - {origin: Nordheim, destination: Pianura, train_type: express, trains_per_day: 8, pattern: regular}
  - {origin: Pianura, destination: Nordheim, train_type: express, trains_per_day: 8, pattern: regular}

# What is done where. Gabel and Bivio have no role: they are junctions.
yards:
  - {node: Nordheim, hump_wagons_h: 90, min_transfer_min: 150, train_type: heavy, min_wagons: 15, max_wagons: 25, max_wait_h: 12}
  - {node: Mittelfeld, hump_wagons_h: 70, min_transfer_min: 120, train_type: heavy, min_wagons: 15, max_wagons: 25, max_wait_h: 12}
  - {node: Valmont, hump_wagons_h: 50, min_transfer_min: 120, train_type: light, min_wagons: 8, max_wagons: 14, max_wait_h: 12}
  - {node: Pianura, hump_wagons_h: 80, min_transfer_min: 180, train_type: heavy, min_wagons: 15, max_wagons: 25, max_wait_h: 12}
borders:
  - {node: Confine, check_min: 2.5, capacity_wagons_week: 3000}
  - {node: Colbrun, check_min: 3, capacity_wagons_week: 900}
locomotive_changes:
  - {node: Confine, change_min: 50, crew_change_min: 10}
  - {node: Colbrun, change_min: 60, crew_change_min: 15}
helpers:
  - {from: Talfuss, to: Scheitel, locomotive: electric}
  - {from: Confine, to: Scheitel, locomotive: electric}
freight_stops:
  - {node: Seebach}
  - {node: Lagonero, stop_min: 25}
terminals:
  - {node: Nordhafen, capacity_wagons_week: 1500}
  - {node: Valmont, capacity_wagons_week: 400, unloading_min: 6}
  - {node: Interporto, capacity_wagons_week: 1500}

segments:
  - {segment: goods, time_value_per_t_h: 0.4, wagon: van, load_t: 30}
  - {segment: bulk, time_value_per_t_h: 0.05, wagon: hopper, load_t: 60}
  - {segment: containers, time_value_per_t_h: 0.9, wagon: flat, load_t: 24, combined: true}
flows: flows.csv
connectors: connectors.csv
service_types:
  - {train_type: light, segments: [goods, bulk, containers]}
  - {train_type: heavy, segments: [goods, bulk]}
  - {train_type: shuttle, segments: [containers]}
