format: 1
description: An old man with white hair and bushy brows
skin: {colour: e0b398, blush: 0.6, sheen: 0.35, age: 1, freckles: 0.45, stubble: 0.3, jaw: 0.7}
eyes: {colour: 6d8190, width: 31, height: 10.6, tilt: -0.6, iris: 13.2, crease: 1, lashes: 0.15, liner: 0.05}
brows: {colour: 625a55, height: 16.5, thickness: 8, arch: 3, slant: -3, style: bushy}
nose: {width: 38, bridge: 0.9}
lips: {colour: bd7f76, width: 55, upper: 4.6, lower: 7.5, gloss: 0.2, teeth: ebe0cc}
hair: {colour: cfcdca, style: swept, line: 88}
