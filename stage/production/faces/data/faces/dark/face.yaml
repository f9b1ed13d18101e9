format: 1
description: A man with dark skin and close-cropped hair
skin: {colour: 9a6749, blush: 0.35, sheen: 0.8, age: 0.2, stubble: 0.4, jaw: 0.6}
eyes: {colour: 4a2d1b, width: 33, height: 12, tilt: 1.6, iris: 14, crease: 0.8, lashes: 0.4, liner: 0.25}
brows: {colour: 1a1210, height: 18, thickness: 7.2, arch: 3.4, style: hair}
nose: {width: 42, bridge: 0.35}
lips: {colour: 87483f, width: 58, upper: 10, lower: 13.5, gloss: 0.5, teeth: f8f3e8}
hair: {colour: 221b19, style: cropped, line: 84}
