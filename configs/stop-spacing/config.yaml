# For `railsim stop-spacing`: the two freight trains of Feng et al. (2016), as a config to edit.
format: 1
name: Stop spacing
formations: [SS1 + 60 C70, SS4 + 60 C70]
spacing_range_km: [5, 100, 5]   # first, last, step; or a list as spacings_km
# target_speeds_kmh: [40, 60, 80]   # without it: 10, 20, ... up to each train's top speed
grade_permille: 0               # one value or a list
load_factor: 1                  # one value or a list
dwell_s: 0
braking_ms2: 0.2                # assumed: the paper gives none
driver: paper                   # or hold
