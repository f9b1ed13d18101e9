# `hypermask face new NAME --like young` copies this into a production. docs/faces.md explains every key.
# Lengths are millimetres, colours are sRGB without the #, and other values run from 0 to 1.
format: 1
description: A young woman with freckles and chestnut hair
skin: {colour: efc1a8, blush: 0.55, sheen: 0.5, age: 0.1, freckles: 0.5, jaw: -0.5}
eyes: {colour: 617f6e, width: 33, height: 12.6, tilt: 2.2, iris: 14.2, crease: 0.8, lashes: 0.85, liner: 0.45}
brows: {colour: 452b1d, height: 18.5, thickness: 6, arch: 4.2, slant: -0.5, style: hair}
nose: {width: 32, bridge: 0.6}
lips: {colour: c9736f, width: 53, upper: 8.4, lower: 11.5, gloss: 0.6}
hair: {colour: 5c3420, style: parted, line: 90, parting: -14}
