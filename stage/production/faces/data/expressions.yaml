# Expressions and gestures, by action unit (action_units.yaml) and by ARKit shape.
# An expressions.yaml beside config.yaml adds to these, and replaces any of the same name.
#
# The onsets and lags of happiness, surprise and disgust are those of posed expressions in Morishima's report
# (tables 3 and 4 of its study of onsets). It measured no others: the rest are our choice.
format: 1
expressions:
  neutral: {onset: 0.5}
  happiness:
    units: {6: 0.9, 12: 1, 16: 0.45, 27: 0.2, 1: 0.12, 2: 0.2, 10: 0.42}
    onset: 0.556
    brows_lag_ms: 9
    mouth_lag_ms: 28
  sadness:
    units: {1: 1, 4: 0.4, 15: 0.9, 17: 0.45, 41: 0.25, 64: 0.15}
    onset: 0.9
  anger:
    units: {4: 1, 5: 0.7, 7: 0.55, 9: 0.3, 10: 0.45, 16: 0.7, 15: 0.45, 20: 0.2}
    onset: 0.4
  surprise:
    units: {1: 0.65, 2: 1, 5: 0.8, 27: 0.75, 22: 0.4, 18: 0.15}
    onset: 0.412
    brows_lag_ms: 29
    mouth_lag_ms: 13
  fear:
    units: {1: 1, 2: 0.25, 4: 0.3, 5: 1, 20: 0.9, 25: 0.8, 26: 0.8, 15: 0.4}
    onset: 0.35
  disgust:
    units: {4: 0.55, 9: 1, 10L: 0.9, 10R: 0.5, 15: 0.65, 17: 0.45, 7: 0.6, 6: 0.45}
    onset: 0.388
    brows_lag_ms: 16
    mouth_lag_ms: 12
  smile:
    units: {6: 0.45, 12: 0.75}
    onset: 0.556
  smirk:
    units: {12L: 0.7, 14L: 0.6, 6L: 0.35, 2R: 0.6, 41: 0.4}
  asleep:
    units: {43: 1, 26: 0.12}
    onset: 1.5

gestures:
  wink:
    - {units: {46L: 1, 4L: 0.3}, rise: 0.11, hold: 0.2, fall: 0.18}
    - {units: {12L: 0.55, 12R: 0.2, 2R: 0.3}, rise: 0.18, hold: 0.2, fall: 0.35}
  blink:
    - {units: {45: 1}, rise: 0.09, hold: 0.06, fall: 0.18}
  brow_flash:
    - {units: {1: 0.7, 2: 0.9, 5: 0.3}, rise: 0.12, hold: 0.15, fall: 0.25}
  eye_roll:
    - {units: {62: 0.8}, rise: 0.15, hold: 0.05, fall: 0.3}
    - {units: {63: 1, 1: 0.3, 2: 0.4}, at: 0.1, rise: 0.25, hold: 0.2, fall: 0.3}
    - {units: {61: 0.8}, at: 0.4, rise: 0.3, hold: 0.15, fall: 0.2}
  kiss:
    - {units: {18: 1, 41: 1}, rise: 0.25, hold: 0.3, fall: 0.15}
    - {units: {22: 0.5}, at: 0.55, rise: 0.06, hold: 0.05, fall: 0.2}
