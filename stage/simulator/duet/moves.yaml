# How the duet's simulated performers move, in seconds from the GO. `Move` in ../blocking.py explains the keys.
format: 1
masks:
  ida:
    - {right_mm: -240, up_mm: -10}
    - {at: 4.4, turn_degrees: 27}
    - {at: 6.5, seconds: 0.9, right_mm: -195}
    - {at: 9.8, turn_degrees: 6}
    - {at: 10.9, turn_degrees: 25, nod_degrees: 4}
    - {at: 13.0, seconds: 0.8, right_mm: -260, nod_degrees: -3}
    - {at: 15.7, seconds: 3, right_mm: 240, turn_degrees: -25, nod_degrees: 0, detour_mm: -150}
    - {at: 20.1, seconds: 0.9, right_mm: 190, nod_degrees: 5}
    - {at: 25.0, seconds: 1.6, right_mm: 185, turn_degrees: -30, nod_degrees: 0}
    - {at: 28.6, seconds: 1.2, right_mm: 215, turn_degrees: -20}
    - {at: 32.4, seconds: 1.4, right_mm: 60, turn_degrees: -32}
    - {at: 34.5, seconds: 0.8, turn_degrees: 0}
  otto:
    - {right_mm: 240, up_mm: 25, nod_degrees: 12}
    - {at: 3.3, seconds: 0.9, turn_degrees: -27, nod_degrees: 0}
    - {at: 7.9, seconds: 1, turn_degrees: 10, nod_degrees: -12}
    - {at: 12.4, seconds: 0.6, right_mm: 205, turn_degrees: -29, nod_degrees: 4}
    - {at: 15.7, seconds: 3, right_mm: -240, turn_degrees: 18, nod_degrees: 0, detour_mm: 260}
    - {at: 18.8, turn_degrees: 0, nod_degrees: -6}
    - {at: 21.2, seconds: 0.8, turn_degrees: 22, nod_degrees: 0}
    - {at: 22.7, seconds: 1.1, up_mm: 0, turn_degrees: 2, nod_degrees: 13}
    - {at: 25.6, seconds: 1.3, right_mm: -205, up_mm: 20, turn_degrees: 30, nod_degrees: 0}
    - {at: 28.4, seconds: 0.9, right_mm: -230, up_mm: 40, turn_degrees: 0, nod_degrees: -4}
    - {at: 31.4, seconds: 3, right_mm: -1150, turn_degrees: -30}
