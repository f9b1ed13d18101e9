format: 1
description: A whiteface clown
skin: {colour: f6f1ec, blush: 0.1, sheen: 0.25, age: 0.15, powder: 1}
eyes: {colour: 3f86c0, width: 33, height: 15, tilt: 0.5, iris: 15, crease: 0.5, lashes: 0.8, liner: 0.8}
brows: {colour: 16121a, height: 24, thickness: 3.6, arch: 10, slant: -7, style: painted}
nose: {width: 33, bridge: 0.5}
lips: {colour: d8141f, width: 57, upper: 9.5, lower: 13, gloss: 0.7, lipstick: 1}
hair: {colour: ee5a14, style: curly, line: 86}
makeup:  # painted in order, with the eyes shut; each is mirrored unless it says otherwise
  - {colour: 5cbce8, filled: true, blur: 1.6, opacity: 0.9, points: [[16, 27], [19, 42], [32, 50], [47, 42], [50, 27], [33, 22]]}
  - {colour: 1f5fb4, filled: true, smooth: false, points: [[27, 15], [37, 15], [32, -6]]}
  - {colour: f0566a, width: 24, blur: 3.5, opacity: 0.75, points: [[52, -20]]}
  - {colour: d8141f, width: 6, gloss: 0.4, points: [[18, -50], [29, -47], [36, -39]]}
  - {colour: d8141f, width: 6.5, gloss: 0.4, points: [[35.5, -39.5]]}
  - {colour: e0141c, width: 35, gloss: 1, ball: true, mirror: false, points: [[0, -12.5]]}
