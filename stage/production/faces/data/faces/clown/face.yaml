format: 1
description: A whiteface clown
skin: {colour: f6f1ec, blush: 0.1, sheen: 0.25, age: 0.15, powder: 1}
eyes: {colour: 3f86c0, width: 33, height: 15, tilt: 0.5, iris: 15, crease: 0.5, lashes: 0.8, liner: 0.8}
brows: {colour: 16121a, height: 24, thickness: 3.6, arch: 10, slant: -5, style: painted}
nose: {width: 33, bridge: 0.5}
lips: {colour: b80d1c, width: 56, upper: 9.5, lower: 13, gloss: 0.7, lipstick: 1}
hair: {colour: ee5a14, style: curly, line: 86}
makeup:  # painted in order, with the eyes shut; each is mirrored unless it says otherwise
  - {colour: 5cbce8, filled: true, blur: 1.6, opacity: 0.9, points: [[16, 27], [19, 42], [32, 50], [47, 42], [50, 27], [33, 22]]}
  - {colour: 1f5fb4, filled: true, smooth: false, points: [[27, 15], [37, 15], [32, -6]]}
  - {colour: f0566a, width: 24, blur: 3.5, opacity: 0.75, points: [[52, -20]]}
  - colour: ee3030
    filled: true
    mirror: false
    gloss: 0.3
    points: [[0, -39.5], [16, -39], [33, -41], [37.5, -47], [29, -57], [0, -66], [-29, -57], [-37.5, -47], [-33, -41], [-16, -39]]
  - {colour: e0141c, width: 35, gloss: 1, ball: true, mirror: false, points: [[0, -12.5]]}
