format: 1
description: A Noh mask of a young woman, with high smudged brows and blackened teeth
skin: {colour: f2e2cd, blush: 0.08, sheen: 0.55, age: 0, powder: 1, jaw: 0.5}
eyes: {colour: 1c1613, width: 33, height: 7.6, tilt: 2.6, iris: 12, crease: 0.35, lashes: 0, liner: 0.7}
brows: {colour: 2b2623, height: 42, thickness: 12, arch: 0, style: smudged}
nose: {width: 35, bridge: 0.4}
lips: {colour: bb2a1e, width: 46, upper: 7.4, lower: 10, gloss: 0.6, lipstick: 1, teeth: 4a4440}
hair: {colour: 171413, style: painted, line: 93}
